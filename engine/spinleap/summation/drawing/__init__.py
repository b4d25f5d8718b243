"""Drawing one neighbour of a site in proportion to its weight, at a constant cost."""
