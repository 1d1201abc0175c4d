"""SAS's functions, one value at a time. A missing number is NaN."""
