"""Trains the detector, on marked waves and on rhythms that are built from them."""
