"""Reads stores, and nothing else."""
