"""What is known the night before, as one more part that any fitted filter can take."""
