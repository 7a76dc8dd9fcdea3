"""Vols and curves, in any layout."""
