"""What a cluster looks like at temperature T, from sampled configurations."""

import math
import warnings
from dataclasses import dataclass
from os import PathLike

import numpy as np

from clustermc.cluster import Cluster
from clustermc.cutoffs.optimal import existing
from clustermc.cutoffs.rules import CutoffRule
from clustermc.errors import ConvergenceWarning, InputError
from clustermc.integrators import replicates, request
from clustermc.integrators.interface import Integral
from clustermc.structure.configurations import SAMPLERS
from clustermc.support.arguments import check, limits
from clustermc.support.display.results import Result
from clustermc.support.numerics.arrays import Floats
from clustermc.support.storage import files

_MOST_R_HAT = 1.03


@dataclass(frozen=True, eq=False, repr=False)
class Structure(Result):
    """Thermal averages with their standard errors, and the configurations behind them.

    Attributes:
        mean_energy: the mean binding energy, which equals d ln K / d(1/T) at fixed R.
        a_1: the mean distance of a satellite from the central ion.
        configurations: satellite positions, shape (samples, m, 3); the central ion is at 0.
    """

    m: int
    z: float
    T: float
    R: float
    sampler: str
    mean_energy: float
    mean_energy_error: float
    a_1: float
    a_1_error: float
    r_hat: float
    converged: bool
    configurations: Floats

    _shown = ("mean_energy", "a_1", "r_hat", "converged")
    _bulky = ("configurations",)

    def _title(self) -> str:
        return (
            f"Structure for m = {self.m}, z = {self.z:g} at T = {self.T:g}, R = {self.R:g}\n"
            f"from {len(self.configurations):,} configurations by {self.sampler}"
        )

    def radial_distribution(self, bins: int = 80) -> tuple[Floats, Floats]:
        """A satellite's probability density in r, and the bin edges, which are even in ln r."""
        radii = np.linalg.norm(self.configurations, axis=-1)
        return np.histogram(radii, np.geomspace(1, radii.max(), bins + 1), density=True)

    def angle_distribution(self, bins: int = 60) -> tuple[Floats, Floats]:
        """The probability density of the angle between two satellites, and bin edges in degrees."""
        if self.m < 2:
            raise InputError("a dimer has one satellite, and so no angle")
        unit = self.configurations / np.linalg.norm(self.configurations, axis=-1, keepdims=True)
        first, second = np.triu_indices(self.m, 1)
        cosines = np.clip((unit[:, first] * unit[:, second]).sum(axis=-1), -1, 1)
        return np.histogram(np.degrees(np.arccos(cosines)), bins, (0, 180), density=True)

    def write_xyz(self, path: str | PathLike[str], frames: int = 1000, force: bool = False) -> None:
        """Write up to `frames` evenly spaced configurations; Na and Cl stand for the two ions."""
        stride = math.ceil(len(self.configurations) / check.whole("frames", frames, 1))
        lines = []
        for satellites in self.configurations[::stride]:
            lines += [str(self.m + 1), f"m={self.m} z={self.z:g} T={self.T:g} unit=a", "Na 0 0 0"]
            lines += [f"Cl {x:.6f} {y:.6f} {z:.6f}" for x, y, z in satellites]
        files.write(path, "\n".join([*lines, ""]).encode(), force)


def cluster_structure(
    m: int,
    z: float,
    T: float,
    cutoff: str | float = "optimal",
    sampler: str = "metropolis",
    samples: int = 100_000,
    satellite_diameter: float = 1.0,
    seed: int = 0,
    *,
    threads: int | None = None,
) -> Structure:
    """Sample about `samples` configurations with the "metropolis" chains or with "emcee".

    Warns:
        ConvergenceWarning: the replicates disagree more than their own scatter allows.
    """
    cluster, T = Cluster(m, z, satellite_diameter), check.temperature(T)
    if sampler not in SAMPLERS:
        raise InputError(f"unknown sampler {sampler!r}: choose {' or '.join(SAMPLERS)}")
    samples = check.whole("samples", samples, limits.MIN_SAMPLES, limits.MAX_CONFIGURATIONS)
    effort = request.checked_effort(0.1, seed, threads)
    R = existing(CutoffRule.parse(cutoff), cluster, T, effort)
    each = math.ceil(samples / replicates.COUNT)
    positions = SAMPLERS[sampler](Integral(cluster, T, R), effort.substream(1), each)

    series = np.array([cluster.energy(positions), np.linalg.norm(positions, axis=-1).mean(axis=-1)])
    energy, distance = means = series.mean(axis=2)
    r_hat = float(np.sqrt(1 + means.var(axis=1, ddof=1) / series.var(axis=2).mean(axis=1)).max())
    if r_hat > _MOST_R_HAT:
        message = f"the {sampler} run is too short (R-hat {r_hat:.3f}): ask for more samples"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return Structure(
        m=cluster.m,
        z=cluster.z,
        T=T,
        R=R,
        sampler=sampler,
        mean_energy=float(energy.mean()),
        mean_energy_error=replicates.standard_error(energy),
        a_1=float(distance.mean()),
        a_1_error=replicates.standard_error(distance),
        r_hat=r_hat,
        converged=r_hat <= _MOST_R_HAT,
        configurations=positions.reshape(-1, cluster.m, 3),
    )
