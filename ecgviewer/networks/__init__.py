"""The neural networks, one a file, each with the input that it needs."""
