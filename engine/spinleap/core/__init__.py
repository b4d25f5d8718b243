"""What everything stands on: array types, checks, random numbers, compiling and threads."""
