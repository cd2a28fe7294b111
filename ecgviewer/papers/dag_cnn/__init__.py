"""Golrizkhatami, Taheri and Acan (2018)."""
