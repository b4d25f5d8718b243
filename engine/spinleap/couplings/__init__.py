"""Several methods on one source of randomness."""
