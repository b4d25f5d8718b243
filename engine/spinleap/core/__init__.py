"""What everything stands on: array types, checks, random numbers, compiling and threads."""

__all__ = ["cache", "checks", "resources", "spin", "threads"]
