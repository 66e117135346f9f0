"""The stages put together, for each kind of source."""
