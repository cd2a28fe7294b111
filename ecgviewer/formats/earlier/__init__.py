"""Files as earlier releases read them, for the reviews that those began. None of it may change."""
