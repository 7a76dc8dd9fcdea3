"""The job file, the shocks and the analyses. Nothing here knows Dask or Zarr, or writes a file."""
