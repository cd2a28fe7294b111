"""Colours, icons, ECG paper and fast painting."""
