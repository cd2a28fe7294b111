"""Score tables and the simulated reviewers."""
