"""The realistic radio: antennas, heights, walls, and shadows that belong to the place."""
