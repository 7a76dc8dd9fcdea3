"""Numba kernels: arrays in, arrays out. Times are in years, rates and vols are decimals."""
