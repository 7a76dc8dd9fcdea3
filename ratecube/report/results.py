"""Opening a store."""

import os

import xarray as xr

from ratecube.store_format import existing_root, store_url


def open_results(store: str | os.PathLike[str]) -> xr.DataTree:
    """The results in a store, at a path or URL. Values are read when they are first used.

    >>> open_results("results.zarr")["calibration/hull_white"].rmse_bp.median()  # doctest: +SKIP
    """
    url = store_url(store)
    existing_root(url)
    return xr.open_datatree(url, engine="zarr", consolidated=True, chunks=None)
