"""Holter ECG review with a network that learns each patient."""

__version__ = "0.1.0"
