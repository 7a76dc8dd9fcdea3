"""Where vols may be at later horizons, and how such forecasts then fared."""
