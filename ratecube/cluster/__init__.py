"""Splits a plan into tasks, runs them on Dask, and writes and resumes the store."""
