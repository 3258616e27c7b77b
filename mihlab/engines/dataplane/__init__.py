"""The packets of a run's calls, for a scenario with a ``[data]`` table."""
