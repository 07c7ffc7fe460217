"""The kinds of ion in a mixture, and its free energy in laboratory units.

A fitted salt lets its cation's diameter and the Bjerrum length change with the concentrations
(Simonin, Blum and Turq, J. Phys. Chem. 100, 7704, 1996). They do so inside the free energy, so that
its derivatives in them add to the chemical potentials, and Gibbs and Duhem's relation holds.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from clustermc.errors import OutOfReachError
from clustermc.support.arguments import check
from clustermc.support.arguments.spelling import named
from clustermc.support.laboratory.units import MOLAR
from clustermc.support.numerics.arrays import Floats, Mask
from thermo.errors import InputError
from thermo.hnc import validity
from thermo.hnc.thermodynamics import Part, excess_of, packing_fraction

MOST_KINDS = 12
_DIAMETERS, _MOST_RATIO, _MOST_CHARGE = (0.1, 1000.0), 50, 100
_NET_CHARGE = 1e-6  # Of all the charge. So much is taken for rounding, and is removed.


@cache
def wca_diameter() -> float:
    """Barker and Henderson's diameter over sigma, for the WCA repulsion with epsilon = kT."""
    step = 2 ** (1 / 6) / 2000
    r = (np.arange(2000) + 0.5) * step
    return float(-np.expm1(-((2 / r**6 - 1) ** 2)).sum() * step)


class Solved(NamedTuple):
    """The model's values on the molar scale, with a row for each state."""

    ln_gamma: Floats
    osmotic_coefficient: Floats
    energy: Floats
    packing_fraction: Floats
    in_range: Mask
    parts: list[Part]


@dataclass(frozen=True, eq=False)
class Kinds:
    """Hard spheres, with an entry for each kind.

    Attributes:
        diameters, slopes: in angstrom, and their growth for each mol/L of positive charge.
        decrements: the relative growth of the Bjerrum length for each mol/L of that kind.
    """

    names: tuple[str, ...]
    charges: Floats
    diameters: Floats
    slopes: Floats
    decrements: Floats

    @classmethod
    def checked(cls, charges: Any, diameters_angstrom: Any, names: Any, cores: Any) -> "Kinds":
        """Check a caller's arguments. Without names the kinds are called A, B, C and so on."""
        charges, diameters = check.columns(charges=charges, diameters_angstrom=diameters_angstrom)
        if len(charges) > MOST_KINDS:
            raise InputError(f"a mixture may have {MOST_KINDS} kinds of ion, not {len(charges)}")
        check.array("a charge", charges, -_MOST_CHARGE, _MOST_CHARGE)
        check.array("a diameter in Å", diameters, *_DIAMETERS)
        if diameters.max() > _MOST_RATIO * diameters.min():
            raise InputError(f"the diameters may differ by a factor of {_MOST_RATIO} at most")
        names = "ABCDEFGHIJKL"[: len(charges)] if names is None else np.atleast_1d(names)
        names = tuple(map(str, names))
        if not len(set(filter(None, names))) == len(names) == len(charges):
            raise InputError(f"give {len(charges)} different names, one for each kind: got {names}")
        scale = wca_diameter() if check.choice("cores", cores, ("hard", "wca")) == "wca" else 1
        return cls(names, charges, diameters * scale, 0 * charges, 0 * charges)

    def index(self, kind: str | int) -> int:
        """The place of a kind that is given by its name or by its place."""
        if kind in self.names:
            return self.names.index(kind)
        if isinstance(kind, str):
            raise InputError(f"no ion is called {kind!r}: there are {', '.join(self.names)}")
        return check.whole("the place of an ion", kind, -len(self.names), len(self.names) - 1)

    def neutral(self, given: Floats, unit: str, balance: str | int | None) -> Floats:
        """These concentrations, with as much of the kind `balance` as leaves no net charge."""
        net = given @ self.charges
        if balance is not None:
            kind, given = self.index(balance), given.copy()
            if not self.charges[kind]:
                raise InputError(f"{self.names[kind]} is neutral, and cannot balance a charge")
            given[..., kind] -= net / self.charges[kind]
            if (least := given[..., kind].min()) < -_NET_CHARGE * given.max():
                raise InputError(
                    f"to balance the charge would take {least:.4g} {unit} of {self.names[kind]}: "
                    "balance it with an ion of the other sign"
                )
            return np.maximum(given, 0)
        total = given @ np.abs(self.charges)
        if (wrong := np.abs(net) > _NET_CHARGE * total).any():
            first = float(net[wrong][0])
            where = f" at state {np.flatnonzero(wrong)[0] + 1}" if wrong.size > 1 else ""
            cure = self.names[int((self.charges * first).argmin())]
            can_cure = (self.charges * first).min() < 0
            raise InputError(
                f"the mixture is not neutral{where}: it has a net charge of {first:+.4g} {unit}. "
                + (
                    f"To make that up with {cure}, set {named('balance')} to {cure}"
                    if can_cure
                    else "Add an ion of the other sign"
                )
            )
        return given * (1 - np.sign(self.charges) * (net / np.maximum(total, 1e-300))[..., None])

    def solved(self, molarity: Floats, bjerrum_angstrom: Floats, fineness: float = 1.0) -> Solved:
        """Solve with a row of neutral molarities, and a Bjerrum length, for each state."""
        positive, rho = np.maximum(self.charges, 0), molarity * MOLAR
        diameters = self.diameters + np.outer(molarity @ positive, self.slopes)
        factor = 1 + molarity @ self.decrements
        if diameters.min() < _DIAMETERS[0] or factor.min() <= 0:
            raise OutOfReachError(
                "at this concentration a fitted diameter or dielectric constant is not positive"
            )
        state = self.charges, diameters, rho, bjerrum_angstrom * factor
        excess, parts = excess_of(*state, fineness)
        more = np.outer(excess.by_diameter @ self.slopes, positive) / MOLAR
        more += np.outer(excess.energy / factor, self.decrements) / MOLAR
        ions = np.maximum(rho.sum(axis=1), 1e-300)
        return Solved(
            excess.ln_gamma + more,
            1 + (excess.pressure(diameters) + (rho * more).sum(axis=1)) / ions,
            excess.energy / ions,
            packing_fraction(diameters, rho),
            validity.in_range(*state),
            parts,
        )
