"""Trains the AF network and the VF network."""
