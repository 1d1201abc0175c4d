"""A folder for each analysis, with its signature, its steps and its tables."""
