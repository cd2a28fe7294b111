"""Arrays saved by MATLAB and NumPy."""
