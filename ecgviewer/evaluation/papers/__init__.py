"""Each published network on the protocol of its own paper."""
