"""Wu, Ding and Zhang (2016)."""
