"""The recursions for the conditional variance, one to a file."""
