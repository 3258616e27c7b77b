"""Runs, many runs, and their statistics."""
