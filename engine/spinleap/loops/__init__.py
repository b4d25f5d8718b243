"""The compiled loops that do quickly what the methods state."""
