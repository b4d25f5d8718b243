"""Many runs at once: ensembles, sweeps, and the executors that they run on."""

from spinleap.studies.ensemble_result import Estimate, replicate_seeds
from spinleap.studies.sweep import sweepable

__all__ = ["Estimate", "replicate_seeds", "sweepable"]
