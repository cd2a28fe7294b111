"""Unisens, which movisens recorders write."""
