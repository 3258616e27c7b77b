"""Errors, text files, signals and random streams."""
