"""SAS's expressions, functions and formats."""
