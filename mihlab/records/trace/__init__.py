"""Traces: writing a run's, reading those and anyone's captures, and showing them as a sequence."""
