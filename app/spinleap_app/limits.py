"""What one server accepts. Whoever runs it can change each with an environment variable."""

import os


def _limit(variable: str, default: int) -> int:
    given = os.environ.get(variable, str(default))
    if not given.isdecimal() or int(given) < 1:
        raise ValueError(f"{variable} must be a whole number from 1 up, got {given!r}.")
    return int(given)


MAX_SIDE = _limit("SPINLEAP_MAX_SIDE", 2048)
MAX_POINTS = _limit("SPINLEAP_MAX_POINTS", 200_000)
MAX_UPLOAD_BYTES = _limit("SPINLEAP_MAX_UPLOAD_MB", 20) * 10**6
MAX_VISITORS = _limit("SPINLEAP_MAX_VISITORS", 100)
MAX_STUDY_SITES = _limit("SPINLEAP_MAX_STUDY_SITES", 512**2)
MAX_STUDY_SECONDS = _limit("SPINLEAP_MAX_STUDY_SECONDS", 600)
MAX_FIT_SITES = _limit("SPINLEAP_MAX_FIT_SITES", 2000)
MAX_DISTANCES = _limit("SPINLEAP_MAX_DISTANCES", 2000)
MAX_WAITING_BYTES = _limit("SPINLEAP_MAX_WAITING_MB", 500) * 10**6
WAITING_SECONDS = _limit("SPINLEAP_WAITING_SECONDS", 1800)
MAX_CHANGES = 1000
MAX_DATA_SETS = 10
MAX_RESULTS = 20  # of each kind: replicates, sweeps and fits
MAX_RESULT_BYTES = 200 * 10**6  # of each kind, beyond the newest
