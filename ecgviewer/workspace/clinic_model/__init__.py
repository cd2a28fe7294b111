"""A clinic model from all stored reviews."""
