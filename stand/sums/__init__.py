"""Reduces a Source to a table of sums."""
