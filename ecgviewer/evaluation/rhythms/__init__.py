"""How well rhythms, blocks and lost signal are found."""
