"""Columns of samples, from a text file or an array: their time axis, rate and markers."""
