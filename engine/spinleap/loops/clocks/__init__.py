"""Runs on the clocks of McVinish and Hodgkinson: two Poisson processes for each site."""
