"""Models of VaR and ES at one level, with no distribution, fitted by minimising FZ0."""
