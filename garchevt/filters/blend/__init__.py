"""The blend: the mean of several filters' volatilities, on the days when the price moves."""
