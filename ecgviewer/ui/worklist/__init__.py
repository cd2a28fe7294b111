"""The start page: stored reviews, and recordings that wait for their analysis."""
