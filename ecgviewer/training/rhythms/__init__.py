"""Trains the networks for atrial and for ventricular fibrillation."""
