"""What the gas of clusters returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clustermc.cluster.ionic_fluid import OfFluid
from clustermc.support.arguments.spelling import named
from clustermc.support.display.printing import with_error
from clustermc.support.display.results import Columns
from clustermc.support.numerics.arrays import Floats
from thermo.gas.validity import MOST_MISSING, TOLERANCE
from thermo.results import SourceResult

WITH_ERRORS = "rho", "pressure", "osmotic_coefficient", "ln_activity", "kappa"
_SHOWN_SHARE = 1e-3


@dataclass(frozen=True)
class GasSettings(OfFluid):
    """What a gas was built from. `largest` is the number of ions in its largest cluster."""

    z: float
    size_ratio: float
    bond_length: float
    largest: int
    excluded_volume: bool
    table: str
    note: str = ""
    second_virial: bool = False

    def __str__(self) -> str:
        volume = " that exclude volume" if self.excluded_volume else ""
        volume = " with second virial coefficients" if self.second_virial else volume
        return (
            f"{self.ionic_fluid}, bond length {self.bond_length:g}, clusters of "
            f"up to {self.largest} ions{volume}\n"
            f"K from {self.table}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class GasState(SourceResult):
    """The gas at one state or an array of them. Errors are those that the table's constants give.

    Attributes:
        pressure: rho T times the `osmotic_coefficient`, which is p / (rho k T).
        ln_activity: of one cation with z anions.
        kappa: the inverse Debye length, in units of 1/a.
        shares: by (cations, anions), the share of the ions in each cluster and free ion.
        species_ln_gamma: by the same keys, each one's excess chemical potential, in kT.
        missing: an estimate of the share that larger clusters would have; 1 if it has no bound.
        in_range: whether ln gamma is good to 0.03. For that `missing` must be below 5%, and the
            clusters far enough apart.
    """

    T: Floats
    rho: Floats
    rho_error: Floats
    pressure: Floats
    pressure_error: Floats
    osmotic_coefficient: Floats
    osmotic_coefficient_error: Floats
    ln_activity: Floats
    ln_activity_error: Floats
    kappa: Floats
    kappa_error: Floats
    missing: Floats
    in_range: Any
    shares: dict[tuple[int, int], Floats]
    shares_error: dict[tuple[int, int], Floats]
    species_ln_gamma: dict[tuple[int, int], Floats]

    _shown = "T", *WITH_ERRORS, "missing"

    def _title(self) -> str:
        return f"Gas of clusters: {self.settings}\n"

    @property
    def note(self) -> str:
        """Where the gas is out of its range, if anywhere."""
        outside = ~np.ravel(self.in_range)
        if not outside.any():
            return ""
        rho, missing = (np.ravel(each)[outside] for each in (self.rho, self.missing))
        start = f"the gas is out of its range from rho = {rho.min():.3g}"
        if missing.max() <= MOST_MISSING:
            better = "" if self.settings.second_virial else f"{named('second_virial')} or "
            return (
                f"{start}: its clusters are so near to each other that ln gamma may be off by over "
                f"{TOLERANCE:g}. Try {better}the reference equation"
            )
        worst = "most" if missing.max() > 0.9 else f"about {missing.max():.0%}"
        return (
            f"{start}: clusters of over {self.settings.largest} ions, which it lacks, would hold "
            f"{worst} of the ions. It has no liquid: near and above saturation use the simulation"
        )

    def _columns(self) -> Columns:
        return super()._columns() | {f"share_{n}_{m}": y for (n, m), y in self.shares.items()}

    def remarks(self) -> list[str]:
        lines = [f"note: {self.note}"] if self.note else []
        if np.size(self.T) > 1:
            return lines
        shares = (
            f"  {cluster!s:9} {with_error(share.item(), self.shares_error[cluster].item())}"
            for cluster, share in self.shares.items()
            if share >= _SHOWN_SHARE
        )
        return ["share of the ions, by (cations, anions):", *shares, *lines]
