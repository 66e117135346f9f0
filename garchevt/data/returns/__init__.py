"""Stage 4: values, from a file or from Python -> checked returns."""
