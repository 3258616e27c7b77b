"""Events become rows, metrics, verdicts and files."""
