"""person_time(): a cohort's days at risk and events, by attained age and calendar period."""
