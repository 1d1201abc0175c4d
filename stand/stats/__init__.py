"""Arrays to arrays. Strata or ages lie along the last axis; what cannot be computed is NaN."""
