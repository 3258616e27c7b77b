"""The HOE's facts and orders as MIH messages."""
