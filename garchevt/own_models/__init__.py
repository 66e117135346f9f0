"""Models that users make: a recursion, forecasts made elsewhere, or a combination."""
