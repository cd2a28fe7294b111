"""Builds the shipped weights. Nothing that a review needs imports this."""
