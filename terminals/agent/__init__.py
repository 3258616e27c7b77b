"""A terminal's side of IEEE 802.21."""
