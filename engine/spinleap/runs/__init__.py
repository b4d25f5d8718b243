"""The calls that make whole runs, and their results."""
