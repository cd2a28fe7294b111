"""The jobs that need a network, and how their results become part of the review."""
