"""The files that the program keeps for itself: arrays and models."""
