"""Exact runs that sum no potentials, and only draw neighbours: see "Exact" in docs/methods.md."""
