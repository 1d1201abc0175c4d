"""The Practical Incidence Estimators macro of Beiser et al."""
