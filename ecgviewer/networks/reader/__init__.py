"""The network that reads a whole recording: its beats and rhythms in their order."""
