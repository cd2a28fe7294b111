"""Runs long jobs in a child process."""
