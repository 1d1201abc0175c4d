"""The formulas take arrays and give arrays. Strata or ages lie along the last axis; what cannot be computed is NaN.

Crude, direct and indirect estimates and their Wald effects follow Yuan (2013). Computing direct and indirect
standardized rates and risks with the STDRATE procedure. SAS Global Forum, paper 423.
"""
