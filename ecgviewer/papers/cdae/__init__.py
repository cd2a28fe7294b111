"""Ochiai, Takahashi and Fukazawa (2018)."""
