"""Files: bytes -> a grid of cells."""
