"""Analysis, training and adaptation. Kept empty so that its NumPy modules load without torch."""
