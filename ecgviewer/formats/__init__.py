"""File readers and writers, one a file."""
