"""CSV and other text files of samples."""
