"""Rates from a user's own functions: read once as formulas, then evaluated and bounded by compiled code."""
