"""incidence(): events of many kinds, from subjects and their events."""
