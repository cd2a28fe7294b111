"""A review on disk, with its history."""
