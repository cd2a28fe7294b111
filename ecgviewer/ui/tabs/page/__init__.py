"""The Page tab."""
