"""What follows from walks in N. All errors are statistical."""

from dataclasses import dataclass

from clustermc.cluster.sizes import described
from clustermc.support.display.printing import with_error
from clustermc.support.numerics.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedCriticalPoint:
    """The critical point of one box, by Ising matching. Its errors are statistical only.

    Attributes:
        mole_fractions: the share of the ions in each of `species`, at the T of the run.
        mixing: s in the ordering variable N - s U/kT.
        misfit: the rms difference between its density and Ising's, over the latter's peak.
        x, density, ising: that variable, scaled to unit variance, and the two densities.
    """

    z: int
    box: float
    T: float
    T_error: float
    rho: float
    rho_error: float
    ln_activity: float
    mixing: float
    misfit: float
    run_T: float
    bond_length: float
    species: tuple[str, ...]
    mole_fractions: Floats
    x: Floats
    density: Floats
    ising: Floats
    size_ratio: float = 1.0

    def __repr__(self) -> str:
        shares = ", ".join(
            f"{n} {y:.4f}" for n, y in zip(self.species, self.mole_fractions, strict=True)
        )
        return (
            f"Simulated critical point of {described(self.z, self.size_ratio)}, "
            f"in a box of side {self.box:g}\n"
            f"  Tc    = {with_error(self.T, self.T_error)}\n"
            f"  rho_c = {with_error(self.rho, self.rho_error)}\n"
            f"  from a run at T = {self.run_T:g}; field mixing {self.mixing:.3f}, "
            f"misfit {self.misfit:.1%}\n"
            f"  share of the ions, with bonds up to {self.bond_length:g}: {shares}"
        )


@dataclass(frozen=True)
class SimulatedCoexistence:
    """The mean densities of the two peaks of equal weight, in one box."""

    z: int
    box: float
    T: float
    rho_vapor: float
    rho_vapor_error: float
    rho_liquid: float
    rho_liquid_error: float
    ln_activity: float
    size_ratio: float = 1.0


@dataclass(frozen=True, repr=False)
class SimulatedState:
    """The fluid in one box, open to a reservoir of formula units.

    Attributes:
        osmotic_coefficient: p / (rho k T).
        pressure: in the theory's units, so that it is rho T times that.
        ln_activity: of a formula unit: N units have the weight Q(N) exp(N ln_activity).
        units: the mean N. With only a few, the neutral box suppresses charged clusters.
        two_phase: whether rho lies between those of the vapor and the liquid. The values then
            belong to this box, and not to a uniform fluid.
    """

    z: int
    size_ratio: float
    box: float
    T: float
    rho: float
    rho_error: float
    osmotic_coefficient: float
    osmotic_coefficient_error: float
    pressure: float
    pressure_error: float
    ln_activity: float
    ln_activity_error: float
    units: float
    two_phase: bool

    def __repr__(self) -> str:
        names = "rho", "osmotic_coefficient", "pressure", "ln_activity"
        lines = [
            f"Simulated state of {described(self.z, self.size_ratio)} at T = {self.T:g}: "
            f"{self.units:.3g} formula units in a box of side {self.box:g}",
            *(
                f"  {name:19} = {with_error(getattr(self, name), getattr(self, name + '_error'))}"
                for name in names
            ),
        ]
        return "\n".join(lines + ["  TWO PHASES: this is no uniform fluid"] * self.two_phase)


@dataclass(frozen=True, eq=False)
class SimulatedLocus:
    """Where chi / rho^k is largest along each isotherm above Tc, in one box."""

    z: int
    box: float
    k: float
    T: Floats
    rho: Floats
    rho_error: Floats


@dataclass(frozen=True, repr=False)
class CriticalLimit:
    """The critical point of an infinite box, extrapolated with Ising's exponents.

    Attributes:
        T_error, rho_error: widened where the boxes scatter by more than their own errors.
        box_T, box_T_error: the critical temperatures of `boxes`.
        T_chi_squared, rho_chi_squared: of the two straight lines, for each degree of freedom.
    """

    z: int
    size_ratio: float
    T: float
    T_error: float
    rho: float
    rho_error: float
    boxes: tuple[float, ...]
    box_T: tuple[float, ...]
    box_T_error: tuple[float, ...]
    T_chi_squared: float
    rho_chi_squared: float

    def __repr__(self) -> str:
        return (
            f"Simulated critical point of {described(self.z, self.size_ratio)}, extrapolated from "
            f"boxes of side {', '.join(f'{box:g}' for box in self.boxes)}\n"
            f"  Tc    = {with_error(self.T, self.T_error)}\n"
            f"  rho_c = {with_error(self.rho, self.rho_error)}\n"
            f"  chi^2 for each degree of freedom: {self.T_chi_squared:.2g} and "
            f"{self.rho_chi_squared:.2g}"
        )
