"""SAS's procedures, and the macros %stand and %PIE."""
