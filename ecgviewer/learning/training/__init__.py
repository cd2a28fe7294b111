"""Builds each shipped model from WFDB folders, one a file."""
