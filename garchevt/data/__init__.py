"""Data: file -> table -> dated series -> returns."""
