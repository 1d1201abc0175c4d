"""What readers, sums and strata share: sources, variables, values, numbers and size limits."""
