"""From independent populations to ln K with its error: how many are annealed, and how large."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from clustermc.connected.description import ConnectedCluster
from clustermc.connected.first_call import compile_on_two_cores
from clustermc.errors import NotConvergedError
from clustermc.integrators.replicates import COUNT, standard_errors
from clustermc.running.resources import Resources
from clustermc.running.tasks import CUT_SHORT, Result, Task
from clustermc.support.arguments.spelling import named
from clustermc.support.numerics.arrays import Floats

_TRIAL_POPULATIONS = 16
_LEAST_POPULATIONS = 8  # For an error bar at all.
_MOST_AT_ONCE = 128
_LEAST_REPLICAS, _MOST_REPLICAS, _MOST_SLOWDOWN = 64, 4096, 16
_MOST_GROWTH = 16.0  # Of a population's work from one round to the next.
# The scatter of ln K between populations. Above the second, a few outweigh the rest, and the
# error that they show is too small.
_AIMED_SCATTER, _MOST_SCATTER = 0.25, 0.5
_AIMED_COUNT = 48  # Above the least, so that a poor guess of the scatter wastes nothing.
_MARGIN = 0.8  # On the variance that is aimed at, so that few runs stop on a lucky error bar.
_LONGEST_SURE_BOND = 20.0  # Up to here the moves are known to find the ions at contact.
_ROUNDING = 2e-7  # Of single precision, relative to the energy.
#: Where growth at the cluster's own T beats annealing. A rough result would not repay compiling it.
_GROWN_IONS, _GROWN_BOND, _GROWN_BETA, _GROWN_CHARGE, _GROWN_ATOL = 6, 3.0, 17.0, 4.0, 0.01
#: The most for |ln(positive charge / negative charge)| / T. A cluster that is far from neutral
#: stretches with each new ion, so its weights are uneven, and may underflow.
_GROWN_IMBALANCE = 7.0
_GROWN_WORK = 1000.0  # Enough for the largest populations.


def _out_of_time() -> str:
    return f"time ran out; raise {named('max_seconds')}"


@dataclass
class Populations:
    """The results of equal, independent populations, with a column for each temperature."""

    work: float  #: That each needs for its weights to stay even, over that of the smallest.
    enlargement: float = 1.0  #: A further factor on its replicas, for precision.
    ln_K: list[list[float]] = field(default_factory=list)
    energy: list[list[float]] = field(default_factory=list)
    frames: list[Any] = field(default_factory=list)
    lowest: Result = field(default_factory=lambda: {"lowest_energy": math.inf})

    @property
    def slowdown(self) -> int:
        """The factor on the planned cycles. Slow cooling helps where many replicas do not."""
        return min(max(round((self.work / 4) ** 0.4), 1), _MOST_SLOWDOWN)

    @property
    def replicas(self) -> int:
        """The size of each population, in whole vectors."""
        wanted = _LEAST_REPLICAS * max(self.work * self.enlargement / self.slowdown, 1)
        return min(16 * round(wanted / 16), _MOST_REPLICAS)

    @property
    def can_grow(self) -> bool:
        """Whether larger or slower populations are allowed."""
        return self.replicas < _MOST_REPLICAS or self.slowdown < _MOST_SLOWDOWN

    def add(self, result: Result) -> None:
        """Take in one more. Only the first few keep their frames."""
        self.ln_K.append(result["ln_K"])
        self.energy.append(result["energy"])
        if len(self.ln_K) <= COUNT:
            self.frames += result.get("frames", [])
        if result.get("lowest_energy", math.inf) < self.lowest["lowest_energy"]:
            self.lowest = result

    @property
    def has_errors(self) -> bool:
        """Whether enough of them got through to tell an error."""
        return len(self.ln_K) >= _LEAST_POPULATIONS and bool(np.isfinite(self.ln_K).any())

    @property
    def scatter(self) -> float:
        """The largest standard deviation of ln K between populations."""
        values = np.array(self.ln_K)
        return float(values.std(axis=0, ddof=1).max()) if np.isfinite(values).all() else math.inf

    def means(self, betas: Floats) -> dict[str, Floats]:
        """ln K and U/kT with their errors. It is K, and not ln K, that each gives without bias."""
        top = np.max(self.ln_K, axis=0)
        weights = np.exp(np.array(self.ln_K) - top)
        mean = weights.mean(axis=0)
        weights, energies = weights / mean, np.array(self.energy) * betas
        energy = (weights * energies).mean(axis=0)
        return {
            "ln_K": top + np.log(mean),
            "ln_K_error": np.hypot(standard_errors(weights), _ROUNDING * energy),
            "energy": energy,
            "energy_error": standard_errors(weights * (energies - energy)),
        }


class Annealing:
    """Rounds of populations of one cluster.

    Trial rounds show how large a population must be. They are then set aside, so that the choice
    does not bias the result.
    """

    def __init__(self, cluster: ConnectedCluster, betas: Floats, resources: Resources) -> None:
        self._cluster, self._betas, self._resources = cluster, betas, resources
        self._arguments = {"cluster": vars(cluster), "betas": betas.tolist()}
        self._runner = resources.runner(vars(cluster) | {"betas": betas})
        self._rounds: list[Populations] = []

    def _take(self, name: str, each: list[dict[str, Any]]) -> list[Result]:
        function, seed = f"clustermc.connected.annealing:{name}", self._resources.seed
        tasks = [Task(function, self._arguments | arguments, seed) for arguments in each]
        return self._resources.finish(self._runner, tasks)

    def _add(self, count: int, task: str = "anneal") -> bool:
        """Add populations to the last round. Returns False if time ran out first."""
        last = self._rounds[-1]
        size = {"replicas": last.replicas, "slowdown": last.slowdown}
        labels = [[len(self._rounds), len(last.ln_K) + index] for index in range(count)]
        results = self._take(task, [size | {"label": label} for label in labels])
        for result in results:
            if CUT_SHORT not in result:
                last.add(result)
        return all(CUT_SHORT not in result for result in results)

    def _error(self, populations: Populations) -> float:
        if not populations.has_errors:
            return math.inf
        return float(populations.means(self._betas)["ln_K_error"].max())

    def _start_round(self, populations: Populations, count: int) -> bool:
        self._rounds.append(populations)
        return self._add(count)

    def _unseen_contacts(self, populations: Populations) -> str | None:
        """Say so if pairs at contact may weigh more than the error, though no replica holds one.

        They fill a share b^-3 of the space that a bond b allows, with the weight exp(1/T).
        """
        cluster, errors = self._cluster, populations.means(self._betas)["ln_K_error"]
        ln_share = self._betas + math.log(cluster.cations * cluster.anions / cluster.bond_length**3)
        matters = (ln_share > np.log(errors)) & (self._betas > 3)
        if cluster.bond_length <= _LONGEST_SURE_BOND or not matters.any():
            return None
        return (
            f"with so long a bond the replicas seldom find their ions at contact, so from T = "
            f"{1 / self._betas[matters][0]:.3g} down ln K may be too low by more than its error; "
            f"take a {named('bond_length')} of at most {_LONGEST_SURE_BOND:g}, or for a cluster "
            "with one centre use `clustermc integrate`"
        )

    def _sample(self, atol: float) -> str | None:
        """Go on until `atol` is met. Returns what stood in the way, if anything did."""
        is_trial = True
        in_time = self._start_round(Populations(1.0), _TRIAL_POPULATIONS)
        while in_time:
            last = self._rounds[-1]
            error, scatter = self._error(last), last.scatter
            self._resources.report(error / atol)
            rounding = _ROUNDING * np.abs(np.array(last.energy) * self._betas).max()
            if rounding > 0.7 * atol:
                return f"single precision limits ln K to {rounding:.1g} here; raise atol"
            if is_trial or (scatter > _MOST_SCATTER and last.can_grow):
                is_trial = scatter > _MOST_SCATTER and last.can_grow
                growth = min((scatter / _AIMED_SCATTER) ** 2, _MOST_GROWTH)
                following = Populations(last.work * last.enlargement * growth)
                if not is_trial:
                    following.enlargement = max(_AIMED_SCATTER**2 / (_AIMED_COUNT * atol**2), 1)
                in_time = self._start_round(following, _TRIAL_POPULATIONS if is_trial else COUNT)
            elif scatter > _MOST_SCATTER:
                return "even the largest populations are too few"
            elif error > atol:
                more = len(last.ln_K) * ((error / atol) ** 2 / _MARGIN - 1)
                in_time = self._add(min(math.ceil(more), _MOST_AT_ONCE))
            else:
                return None
        return _out_of_time()

    def grown(self, atol: float) -> Populations | None:
        """Populations that are grown cold, if that suits this cluster and reaches `atol`."""
        cluster, (beta, *others) = self._cluster, self._betas.tolist()
        is_small = cluster.ions <= _GROWN_IONS and cluster.bond_length <= _GROWN_BOND
        is_mild = beta <= _GROWN_BETA and max(cluster.z, 1 / cluster.z) <= _GROWN_CHARGE
        imbalance = beta * abs(math.log(cluster.z * cluster.cations / cluster.anions))
        if (
            others
            or atol > _GROWN_ATOL
            or imbalance > _GROWN_IMBALANCE
            or not (is_small and is_mild)
        ):
            return None
        self._rounds.append(populations := Populations(_GROWN_WORK))
        count = COUNT
        while self._add(count, "grow_cold") and populations.scatter < _AIMED_SCATTER:
            self._resources.report((error := self._error(populations)) / atol)
            if error <= atol:
                return populations
            more = len(populations.ln_K) * (1.05 * (error / atol) ** 2 - 1)
            count = min(math.ceil(more), 4 * len(populations.ln_K), 8 * _MOST_AT_ONCE)
        self._rounds.clear()
        return None

    def run(self, atol: float) -> tuple[Populations, str | None]:
        """The populations that give the result, and why that is not converged, if it is not.

        Raises:
            NotConvergedError: there is no estimate at all.
        """
        if self._resources.has_spare_core:
            compile_on_two_cores()
        (plan,) = self._take("plan", [{}])
        self._arguments |= plan
        cause = _out_of_time() if CUT_SHORT in plan else self._sample(atol)
        if cause is None:
            return self._rounds[-1], self._unseen_contacts(self._rounds[-1])
        usable = [each for each in self._rounds if each.has_errors]
        if not usable:
            raise NotConvergedError(f"too few populations were annealed for an estimate: {cause}")
        best = max(usable, key=lambda each: each.replicas * each.slowdown * len(each.ln_K))
        if best.scatter > _MOST_SCATTER:
            return best, (
                f"its populations disagree by {best.scatter:.2g} in ln K, so the value may be too "
                f"low by more than its error: {cause}"
            )
        return best, f"the error of ln K is {self._error(best):.2g}, for atol = {atol:g}: {cause}"
