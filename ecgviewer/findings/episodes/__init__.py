"""Runs, pauses, rhythms and the other episodes that follow from the labels."""
