"""SAS conditions: parsed once, and applied to rows in any engine."""
