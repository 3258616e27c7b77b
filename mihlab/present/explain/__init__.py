"""Why a terminal's calls went as they did, from a run's trace."""
