"""PROC STDRATE, and the methods beyond it."""
