"""Validation: forecasts -> tests, losses and rankings."""
