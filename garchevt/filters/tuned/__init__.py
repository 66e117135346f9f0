"""Hand-tuned kernels for garch and gjr with an AR mean, under the normal or the t."""
