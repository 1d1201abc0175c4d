"""The core of every standardization: counts, weights, rates and effects."""
