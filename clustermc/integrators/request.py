"""Turn a caller's arguments into checked inputs for the integrators."""

import math

import numpy as np

from clustermc.integrators.interface import Effort
from clustermc.support.arguments import check, limits
from clustermc.support.numerics import clock
from clustermc.support.numerics.threads import thread_count

#: The time budget of one call, unless the caller gives another.
DEFAULT_SECONDS = 120.0


def checked_effort(
    rtol: float,
    seed: int,
    threads: int | None,
    max_samples: int | None = None,
    max_seconds: float | None = DEFAULT_SECONDS,
) -> Effort:
    """Check the arguments that say how hard to work, and start the clock."""
    samples = (
        math.inf
        if max_samples is None
        else check.whole("max_samples", max_samples, limits.MIN_SAMPLES)
    )
    seconds = math.inf if max_seconds is None else check.positive("max_seconds", max_seconds)
    return Effort(
        rtol=check.tolerance(rtol),
        seed=np.random.SeedSequence(check.whole("seed", seed, 0)),
        threads=thread_count(threads),
        max_samples=samples,
        deadline=clock.now() + seconds,
    )
