"""Measurements of the methods themselves: the paper's four figures, and the accuracy and cost of any model."""

__all__ = ["paper"]
