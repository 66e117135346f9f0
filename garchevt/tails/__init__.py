"""Tails: standardized residuals -> quantile and shortfall."""
