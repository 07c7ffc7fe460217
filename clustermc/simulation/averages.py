"""The result of a run at fixed N and T, and how it follows from the chains' sums."""

import math
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from clustermc.cluster import sizes
from clustermc.cluster.ionic_fluid import OfFluid
from clustermc.integrators import replicates
from clustermc.kernels.fluid.columns import ENERGY, VISITS
from clustermc.simulation.fluid import PeriodicFluid
from clustermc.simulation.history import Sums
from clustermc.support.display.printing import SPECIES_NAMES, column_lines
from clustermc.support.display.results import Columns, Result, listed
from clustermc.support.numerics.arrays import Floats
from clustermc.support.sheets.pairs import pair_columns
from clustermc.support.storage import xyz


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result, OfFluid):
    """Averages at fixed N and T, with standard errors from independent chains.

    Attributes:
        energy: U / (ions k T), in this box.
        energy_box_shift: what the periodic box adds to that, by Debye-Hückel theory. It tends to
            -1 / (2 ions), and a third of it is in the osmotic coefficient. Subtract it in dilute
            solutions.
        osmotic_coefficient: p / (rho k T), from the virial.
        mole_fractions: the share of the ions in each of `species`. Unlike ions within `bond_length`
            are bound in the order of their distance, each anion once and each cation up to z times.
        shares, shares_error: by (cations, anions), the share of the ions in each connected cluster
            that was seen, with every such bond made. Clusters of over 32 ions have the rest.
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
    size_ratio: float = 1.0
    energy_box_shift: float = 0.0
    shares: dict[tuple[int, int], float] = field(default_factory=dict)
    shares_error: dict[tuple[int, int], float] = field(default_factory=dict)

    _shown = ("energy", "energy_box_shift", "osmotic_coefficient")
    _bulky = ("frames",)

    def _title(self) -> str:
        return (
            f"Simulation of {self.ionic_fluid} at T = {self.T:g}, "
            f"rho = {self.rho:g}: {self.ions} ions in a box of side {self.box:.4g}"
        )

    def _columns(self) -> Columns:
        columns = super()._columns()
        for s, name in enumerate(self.species):
            columns[f"y_{name}"] = self.mole_fractions[s]
            columns[f"y_{name}_error"] = self.mole_fractions_error[s]
        return columns

    def remarks(self) -> list[str]:
        shares = {name: value for name, value in self.columns().items() if name.startswith("y_")}
        single = sum(share for (cations, _), share in self.shares.items() if cations < 2)
        return [
            f"energy is U/(ions kT); the ions' shares, with bonds up to {self.bond_length:g}:",
            *column_lines(shares),
            f"connected clusters with several cations hold {max(1 - single, 0):.1%} of the ions",
            f"{self.chains} chains, {self.moves:,} moves; {listed(self.diagnostics)}",
        ]

    def pair_columns(self, a_angstrom: float | None = None) -> Columns:
        """`g` as named columns, beside the distance in angstrom or else in units of a."""
        distance, r = ("r_angstrom", self.r * a_angstrom) if a_angstrom else ("r_over_a", self.r)
        return pair_columns(("cation", "anion"), distance, r, self.g, self.g_error)

    def write_xyz(self, path: str | PathLike[str], force: bool = False) -> None:
        """Write the frames as extended XYZ, in units of a; Na and Cl stand for the two ions."""
        side = f"{self.box:.8g}"
        xyz.write(
            path,
            self.frames,
            charges=np.where(np.arange(self.ions) % (self.z + 1), -1, self.z),
            diameters=sizes.diameters(self.size_ratio),
            comment=f'Lattice="{side} 0 0 0 {side} 0 0 0 {side}" pbc="T T T" '
            f"z={self.z} Tstar={self.T:g}",
            force=force,
        )


def energy_and_osmotic(sums: Sums, ions: int) -> tuple[Floats, Floats]:
    """U / (ions kT) and the osmotic coefficient of each chain."""
    energy = sums["histogram"][:, 0, ENERGY] / sums["histogram"][:, 0, VISITS] / ions
    # The Coulomb energy goes as 1/r, so its virial is a third of it. The cores add contacts.
    return energy, 1 + energy / 3 + sums["virial"][:, 0] / sums["samples"][:, 0] / (3 * ions)


def averages(fluid: PeriodicFluid, units: int, sums: Sums) -> dict[str, Any]:
    """The fields of a `Simulation` that are measured."""
    ions, samples = units * (fluid.z + 1), sums["samples"]
    edges = np.geomspace(min(fluid.diameters), fluid.box / 2, sums["pairs"].shape[-1])
    shells = 4 * math.pi / 3 * np.diff(edges**3) / fluid.box**3
    ideal_pairs = np.outer(units**2 * np.array([1 / 2, fluid.z, fluid.z**2 / 2]), shells)
    energy, osmotic = energy_and_osmotic(sums, ions)
    by_chain = {
        "energy": energy,
        "osmotic_coefficient": osmotic,
        "mole_fractions": sums["species"][:, 0] / (ions * samples),
        "g": sums["pairs"][..., :-1] / (samples[:, None] * ideal_pairs),
        "shares": sums["connected"] / (ions * samples[:, None]),
    }
    found: dict[str, Any] = {}
    for name, values in by_chain.items():
        mean, error = values.mean(axis=0), replicates.standard_errors(values)
        found[name] = mean if mean.ndim else float(mean)
        found[f"{name}_error"] = error if mean.ndim else float(error)
    seen = [(n, m) for n, m in np.argwhere(found["shares"]).tolist() if n + m]
    for name in "shares", "shares_error":
        found[name] = {cluster: float(found[name][cluster]) for cluster in seen}
    return found | {
        "r": np.sqrt(edges[1:] * edges[:-1]),
        "species": SPECIES_NAMES[: fluid.z + 2],
        "energy_box_shift": fluid.box_energy(units) / ions,
    }
