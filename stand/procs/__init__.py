"""The analyses: check the parameters, count, estimate, lay out."""
