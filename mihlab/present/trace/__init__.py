"""A trace as text, JSON lines or a diagram."""
