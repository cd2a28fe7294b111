"""The review queue: what is left to check, in the order of what it means for the report."""
