"""Fitting the swaption cube, and completing it."""
