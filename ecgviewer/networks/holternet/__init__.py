"""The default beat classifier and its inputs."""
