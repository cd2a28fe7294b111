"""The whole recording at a glance."""
