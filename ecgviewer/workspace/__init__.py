"""All reviews and models on this machine."""
