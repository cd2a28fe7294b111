"""Fits guided review and Retrain on simulated reviews."""
