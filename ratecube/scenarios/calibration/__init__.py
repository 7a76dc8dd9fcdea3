"""Models fitted to each date's swaption vols."""
