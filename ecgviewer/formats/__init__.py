"""File readers and writers, a folder for each kind of file."""
