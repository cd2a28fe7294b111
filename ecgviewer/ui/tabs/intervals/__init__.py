"""The Intervals tab."""
