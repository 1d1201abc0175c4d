"""Reads legacy output, and compares it with new output cell by cell."""
