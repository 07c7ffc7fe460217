"""What every integrator takes and returns."""

import math
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from clustermc.cluster import Cluster
from clustermc.support.numerics import clock


@dataclass(frozen=True)
class Integral:
    """The integral K_{m,z}(T;R), eq. 3.2 of the paper."""

    cluster: Cluster
    T: float
    R: float


@dataclass(frozen=True)
class Effort:
    """How hard to work: stop at `rtol`, or before a budget is overdrawn."""

    rtol: float
    seed: np.random.SeedSequence
    threads: int = 1
    max_samples: float = math.inf
    deadline: float = math.inf  #: On the budgets' clock.

    def affordable(self, samples: int, seconds: float) -> float:
        """How many more samples the budgets allow, given that `samples` took `seconds`."""
        time_left = self.deadline - clock.now()
        return min(self.max_samples - samples, samples * time_left / max(seconds, 1e-9))

    def stream(self, *key: int) -> np.random.SeedSequence:
        """An independent seed that depends only on ours and on `key`."""
        return np.random.SeedSequence(self.seed.entropy, spawn_key=(*self.seed.spawn_key, *key))

    def substream(self, *key: int) -> "Effort":
        """The same effort, with the seed `stream(*key)`."""
        return replace(self, seed=self.stream(*key))


@dataclass(frozen=True)
class Estimate:
    """ln K and its standard error. `flaw` says why the run is not to be trusted, if it is not."""

    ln_K: float
    error: float
    samples: int
    diagnostics: dict[str, float] = field(default_factory=dict)
    flaw: str | None = None
    is_finest: bool = False  #: Whether a quadrature can do no better, whatever its budget.


#: The error reported for a flawed run is at least this: a factor of e in K.
FLAWED_ERROR = 1.0


class Integrator(Protocol):
    """An integrator is a module with these two names."""

    def default_rtol(self, m: int) -> float:
        """A tolerance reached within a few seconds."""

    def integrate(self, integral: Integral, effort: Effort) -> Estimate:
        """Estimate ln K. The same seed gives the same bits on any number of threads."""
