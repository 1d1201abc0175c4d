"""The %stand macro of Mo, Li and Zimmermann."""
