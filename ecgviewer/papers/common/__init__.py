"""The inputs, layers and training steps that several published systems share."""
