"""Stage 1: bytes -> a grid of cells."""
