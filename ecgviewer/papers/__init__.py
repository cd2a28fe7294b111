"""A folder for each published system: its network, its training and its protocol."""
