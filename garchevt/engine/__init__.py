"""The engine: windows and workers -> forecasts."""
