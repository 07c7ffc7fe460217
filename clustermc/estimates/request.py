"""Turn a caller's arguments into checked inputs for the integrators."""

import math
import time

import numpy as np

from clustermc import limits
from clustermc.cluster import Cluster
from clustermc.estimates import cutoff as optimal
from clustermc.estimates.cutoff import Cutoff
from clustermc.estimates.rules import CutoffRule
from clustermc.integrators.interface import Effort
from clustermc.threads import thread_count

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
        else limits.whole("max_samples", max_samples, limits.MIN_SAMPLES)
    )
    seconds = math.inf if max_seconds is None else limits.positive("max_seconds", max_seconds)
    return Effort(
        rtol=limits.tolerance(rtol),
        seed=np.random.SeedSequence(limits.whole("seed", seed, 0)),
        threads=thread_count(threads),
        max_samples=samples,
        deadline=time.monotonic() + seconds,
    )


def resolve(rule: CutoffRule, cluster: Cluster, T: float, effort: Effort) -> Cutoff:
    """The radius that a rule gives."""
    if rule.kind == "optimal":
        return optimal.find(cluster, T, effort.branch(0))
    return Cutoff(rule.radius(T))
