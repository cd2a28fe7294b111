"""Trains the detector and holternet."""
