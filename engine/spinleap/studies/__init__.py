"""Many runs at once: ensembles, sweeps, and the executors that they run on."""
