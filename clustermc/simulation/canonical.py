"""The fluid at fixed N and T: its energy, pressure, pair correlations and clusters."""

import math
import warnings
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from clustermc.errors import ConvergenceWarning, InputError
from clustermc.integrators import replicates
from clustermc.kernels.fluid import moves
from clustermc.kernels.fluid.columns import ENERGY, SQUARE, VISITS
from clustermc.running.runner import Progress
from clustermc.simulation import segment
from clustermc.simulation.chains import (
    CANONICAL_MIX,
    Chains,
    History,
    Resources,
    Sums,
    drift_problem,
)
from clustermc.simulation.fluid import BOND_LENGTH, Fluid
from clustermc.support.arguments import limits
from clustermc.support.arguments.checks import check
from clustermc.support.display.printing import SPECIES_NAMES, with_error
from clustermc.support.numerics.arrays import Floats
from clustermc.support.storage import files

_FIRST_SWEEPS = 4
_TUNING_ROUNDS = 6
_LEAST_ROUNDS = _TUNING_ROUNDS + 4
_MOST_R_HAT = 1.015  # Each chain then holds over 30 independent samples.
_MOVE_NAMES = ("displacement", "cluster translation", "cluster rotation", "pivot", "hop")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Averages at fixed N and T, with standard errors from independent chains.

    Attributes:
        energy: U / (ions k T).
        osmotic_coefficient: p / (rho k T), from the virial.
        mole_fractions: the share of the ions in each of `species`. Unlike ions within `bond_length`
            are bound in the order of their distance, each anion once and each cation up to z times.
        r, g, g_error: the pair correlations, a row each for ++, +- and --, in bins even in ln r.
        diagnostics: R-hat, the drift between the run's halves in standard errors, the effective
            number of samples of the energy, and each move's acceptance.
        frames: the last configuration of each chain, shape (chains, ions, 3). Each formula unit's
            cation comes before its z anions.
    """

    z: int
    T: float
    rho: float
    ions: int
    box: float
    bond_length: float
    energy: float
    energy_error: float
    osmotic_coefficient: float
    osmotic_coefficient_error: float
    species: tuple[str, ...]
    mole_fractions: Floats
    mole_fractions_error: Floats
    r: Floats
    g: Floats
    g_error: Floats
    rtol: float
    seed: int
    chains: int
    moves: int
    converged: bool
    problem: str | None
    diagnostics: dict[str, float]
    frames: Floats

    def __repr__(self) -> str:
        shares = zip(self.species, self.mole_fractions, self.mole_fractions_error, strict=True)
        phi = with_error(self.osmotic_coefficient, self.osmotic_coefficient_error)
        lines = [
            f"Simulation of z = {self.z} at T = {self.T:g}, rho = {self.rho:g}: "
            f"{self.ions} ions in a box of side {self.box:.4g}",
            f"  U / (ions kT)       = {with_error(self.energy, self.energy_error)}",
            f"  osmotic coefficient = {phi}",
            f"  share of the ions, with bonds up to {self.bond_length:g}:",
            *(f"    {name:9} {with_error(share, error)}" for name, share, error in shares),
            f"  {self.chains} chains, {self.moves:,} moves",
            "  " + ", ".join(f"{name} {value:.4g}" for name, value in self.diagnostics.items()),
        ]
        return "\n".join(lines + [f"  NOT CONVERGED: {self.problem}"] * bool(self.problem))

    def write_xyz(self, path: str | PathLike[str], force: bool = False) -> None:
        """Write the frames as extended XYZ, in units of a; Na and Cl stand for the two ions."""
        side, lines = f"{self.box:.8g}", []
        header = (
            f'Lattice="{side} 0 0 0 {side} 0 0 0 {side}" pbc="T T T" '
            f"Properties=species:S:1:pos:R:3:initial_charges:R:1:radius:R:1 "
            f"z={self.z} Tstar={self.T:g}"
        )
        for frame in self.frames:
            lines += [str(self.ions), header]
            for i, (x, y, z) in enumerate(frame):
                name, charge = ("Cl", -1) if i % (self.z + 1) else ("Na", self.z)
                lines.append(f"{name} {x:.6f} {y:.6f} {z:.6f} {charge}.0 0.5")
        files.write(path, "\n".join([*lines, ""]).encode(), force)


def _mean_energy(histogram: Floats) -> Floats:
    return histogram[..., 0, ENERGY] / histogram[..., 0, VISITS]


def _mean(values: Floats) -> tuple[Any, Any]:
    """The mean over the chains, which are all equally long, and its standard error."""
    errors = [replicates.standard_error(column) for column in values.reshape(len(values), -1).T]
    return values.mean(axis=0), np.reshape(errors, values.shape[1:])[()]


def _assess(history: History, rtol: float) -> tuple[float, dict[str, float], str | None]:
    """The error over its target, the diagnostics, and what still stands in the way of stopping."""
    sums = history.kept()
    histogram, (tried, accepted) = sums["histogram"], sums["tally"].sum(axis=0).T
    means = _mean_energy(histogram)
    within = np.mean(histogram[:, 0, SQUARE] / histogram[:, 0, VISITS] - means**2) + 1e-300
    shortfall, between = (
        replicates.standard_error(means) / abs(means.mean()) / rtol,
        means.var(ddof=1),
    )
    diagnostics = {
        "r_hat": math.sqrt(1 + between / within),
        "drift": history.drift("histogram", _mean_energy),
        "effective_samples": float(len(means) * within / max(between, 1e-300)),
    }
    diagnostics |= dict(zip(_MOVE_NAMES, (accepted / np.maximum(tried, 1)).tolist(), strict=False))
    problem = drift_problem(diagnostics["drift"], "the energy")
    if diagnostics["r_hat"] > _MOST_R_HAT:
        problem = f"it has not equilibrated: the chains disagree (R-hat {diagnostics['r_hat']:.3f})"
    elif not problem and shortfall > 1:
        problem = f"it stopped at a relative error of {shortfall * rtol:.2g}, above rtol = {rtol:g}"
    return shortfall, diagnostics, problem


def _averages(fluid: Fluid, units: int, sums: Sums) -> dict[str, Any]:
    ions, (contacts, samples) = units * (fluid.z + 1), sums["contacts"].T
    energies = _mean_energy(sums["histogram"]) / ions
    edges = np.geomspace(1, fluid.box / 2, segment.PAIR_BINS + 1)
    shells = 4 * math.pi / 3 * np.diff(edges**3) / fluid.box**3
    ideal_pairs = units**2 * np.array([1 / 2, fluid.z, fluid.z**2 / 2])
    by_chain = {
        "energy": energies,
        # The Coulomb energy goes as 1/r, so its virial is a third of it. The cores add contacts.
        "osmotic_coefficient": 1 + energies / 3 + contacts / samples / (3 * ions),
        "mole_fractions": sums["species"][:, 0] / (ions * samples[:, None]),
        "g": sums["pairs"][..., :-1] / (samples[:, None, None] * np.outer(ideal_pairs, shells)),
    }
    averages: dict[str, Any] = {"r": np.sqrt(edges[1:] * edges[:-1])}
    for name, values in by_chain.items():
        mean, error = _mean(values)
        averages[name], averages[f"{name}_error"] = (
            (mean, error) if values.ndim > 1 else (float(mean), float(error))
        )
    return averages


def _checked_state(z: Any, T: Any, rho: Any, ions: Any, bond_length: Any) -> tuple[Fluid, int]:
    size, rho = check.whole("z", z, 1, limits.MAX_SATELLITES) + 1, check.positive("rho", rho)
    ions = (
        size * round(240 / size)
        if ions is None
        else check.whole("ions", ions, size, limits.MAX_IONS)
    )
    if ions % size:
        raise InputError(
            f"{ions} ions cannot be neutral: for z = {size - 1} their number must be a multiple of "
            f"{size}, such as {ions - ions % size} or {ions - ions % size + size}"
        )
    if rho >= math.sqrt(2):
        raise InputError(f"rho = {rho:.4g} is past close packing, at sqrt(2)")
    box = (ions / rho) ** (1 / 3)
    fluid = Fluid.checked(
        z, T, box, bond_length, f"; take {'more' if box < limits.MIN_BOX else 'fewer'} ions"
    )
    fluid.check_room(ions // size)
    return fluid, ions // size


def simulate(
    z: int,
    T: float,
    rho: float,
    ions: int | None = None,
    rtol: float = 1e-3,
    seed: int = 0,
    *,
    bond_length: float = BOND_LENGTH,
    chains: int = 16,
    threads: int | None = None,
    max_seconds: float | None = 600.0,
    checkpoint: str | PathLike[str] | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Simulation:
    """Simulate equal hard spheres of charge +z and -1 in a periodic cube.

    Args:
        rho: ions of either sign per a^3.
        ions: their number, a multiple of z + 1. The default is about 240.
        rtol: the target for the standard error of the energy, relative.
        seed: one seed gives the same bits on any number of threads, unless time runs out.
        bond_length: the largest distance at which an anion counts as bound to a cation.
        checkpoint: a folder in which to keep the run. The same call then resumes it, and one with
            a smaller `rtol` or more time extends it.
        executor: a `concurrent.futures.Executor` or a Dask client. The default is this process.
        progress: called with the percentage of the work that seems done, and 100.

    Raises:
        InputError: the ions are not neutral or do not fit, or the box is too small or too large.

    Warns:
        ConvergenceWarning: time ran out before the run had equilibrated and met `rtol`.
    """
    (fluid, units), rtol = _checked_state(z, T, rho, ions, bond_length), check.tolerance(rtol)
    resources = Resources.checked(
        seed, chains, threads, executor, checkpoint, progress, max_seconds
    )
    running, history = Chains(fluid, [[units, units]], resources), History()
    count, mix = units * (fluid.z + 1), [*CANONICAL_MIX, *[0.0] * (moves.KINDS - moves.HOP - 1)]
    while True:
        sums = running.advance(_FIRST_SWEEPS * max(count, 200), mix)
        if running.rounds <= _TUNING_ROUNDS and not resources.time_is_up:
            running.tune_steps(sums)
            continue
        history.add(sums[0])
        if len(history) < 2:
            continue
        shortfall, diagnostics, problem = _assess(history, rtol)
        if running.rounds < _LEAST_ROUNDS:
            problem = problem or "it is too short to tell whether it has equilibrated"
        resources.report(shortfall)
        if not problem or resources.time_is_up:
            break
    if problem:
        problem += "; raise max_seconds"
        warnings.warn(
            f"the simulation is not converged: {problem}", ConvergenceWarning, stacklevel=2
        )
    return Simulation(
        **vars(fluid),
        rho=float(rho),
        ions=count,
        species=SPECIES_NAMES[: fluid.z + 2],
        **_averages(fluid, units, history.kept()),
        rtol=rtol,
        seed=resources.seed,
        chains=resources.chains,
        moves=running.moves * resources.chains,
        converged=problem is None,
        problem=problem,
        diagnostics=diagnostics,
        frames=np.array([segment.coordinates(state, fluid.box) for state in running.states[0]]),
    )
