"""A scenario over a grid of values and paired seeds."""
