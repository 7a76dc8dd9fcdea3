"""Opening a store."""

import os

import xarray as xr

from ratecube.report.reader import existing_store


def open_results(store: str | os.PathLike[str]) -> xr.DataTree:
    """The results in a store, at a path or URL. Values are read when they are first used.

    >>> open_results("results.zarr")["calibration/hull_white"].rmse_bp.median()  # doctest: +SKIP
    """
    return xr.open_datatree(existing_store(store), engine="zarr", consolidated=True, chunks=None)
