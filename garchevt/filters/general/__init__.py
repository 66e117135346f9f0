"""The general path: from a filter's formulas to its estimates, with windows side by side."""
