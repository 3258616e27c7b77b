"""What the HOE has been told, and what a decision makes of that."""
