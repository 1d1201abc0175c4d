"""SAS's formats: from a value to its text."""
