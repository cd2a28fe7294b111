"""What the widgets share and follow. Nothing here is drawn."""
