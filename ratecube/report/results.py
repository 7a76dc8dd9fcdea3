"""Opening a store."""

import os

import xarray as xr

from ratecube.errors import InputError, without_credentials
from ratecube.store_format import read_root_attributes, store_url


def open_results(store: str | os.PathLike[str]) -> xr.DataTree:
    """The results in a store, at a path or URL. Values are read when they are first used.

    >>> open_results("results.zarr")["calibration/hull_white"].rmse_bp.median()  # doctest: +SKIP
    """
    url = store_url(store)
    if read_root_attributes(url) is None:
        raise InputError(
            f"{without_credentials(url)}: there is no ratecube store here. Check the path."
        )
    return xr.open_datatree(url, engine="zarr", consolidated=True, chunks=None)
