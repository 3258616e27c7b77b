"""What a terminal makes of its links: filtered measurements, events, and out-of-sync counts."""
