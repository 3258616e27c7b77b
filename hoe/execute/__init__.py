"""From triggers to goals, and from goals to orders."""
