"""What the compiled loops stand on: numba's settings, formulas by address, random bits and threads."""
