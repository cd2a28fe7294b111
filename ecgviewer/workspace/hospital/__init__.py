"""The hospital's servers: orders come from them, and signed reports go to them."""
