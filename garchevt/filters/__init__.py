"""Filters: returns -> mean, volatility and standardized residuals."""
