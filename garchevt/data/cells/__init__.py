"""Cells: text -> numbers and dates."""
