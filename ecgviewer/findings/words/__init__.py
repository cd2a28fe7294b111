"""The findings in words, so that the window and the report say the same."""
