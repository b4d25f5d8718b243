"""Runs that take their flips from one Poisson process of proposals: see docs/methods.md."""
