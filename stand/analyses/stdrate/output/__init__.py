"""stdrate()'s estimates as data sets, tables and plots."""
