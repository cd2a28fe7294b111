"""Score tables, the simulated reviewer and the papers' protocols."""
