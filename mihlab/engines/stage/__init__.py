"""The cells, terminals and world of a scenario, which all engines share."""
