"""Scenarios, saved results and CSV."""
