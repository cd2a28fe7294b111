"""Parts that the tabs are made of."""
