"""The product's own networks, each with its inputs."""
