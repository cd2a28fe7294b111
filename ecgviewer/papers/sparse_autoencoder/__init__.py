"""Yan, Wu, Qin and Wang, section 5."""
