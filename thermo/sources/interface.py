"""The questions that every source answers, under the same names and in the same units."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from clustermc.support.arguments import check
from clustermc.support.arguments.limits import MAX_POINTS
from clustermc.support.arguments.spelling import named
from clustermc.support.numerics.arrays import Floats
from thermo.errors import InputError


class Source(Protocol):
    """A description of one fluid: `ReferenceFluid`, `Model`, `ClusterGas` or `SimulatedFluid`.

    Arguments are numbers or arrays that broadcast, and a result's values have their shape. A state
    that the source does not cover raises an OutsideTableError.
    """

    #: One word for the kind of source, which heads its columns.
    name: str

    @property
    def z(self) -> float:
        """The cation's charge over the size of the anion's."""

    @property
    def label(self) -> str:
        """A few words for a legend."""

    def state(
        self, T: ArrayLike, rho: ArrayLike | None = None, *, ln_activity: ArrayLike | None = None
    ) -> Any:
        """The fluid at a density, or its stable phase at an activity.

        Returns:
            At least `T`, `rho`, `pressure`, `osmotic_coefficient`, `ln_activity` and `in_range`.
        """

    def coexistence(self, T: ArrayLike) -> Any:
        """Vapor and liquid, or a SupercriticalError.

        Returns:
            At least `T`, `rho_vapor`, `rho_liquid`, `pressure` and `ln_activity`.
        """

    def critical_point(self) -> Any:
        """The critical point, or a NoCriticalPointError.

        Returns:
            At least `T`, `rho`, `pressure` and `ln_activity`.
        """

    def temperatures_below_critical(self, points: int = ..., lowest: float | None = ...) -> Floats:
        """Temperatures at which to draw the coexistence curve, down to `lowest` times Tc."""


def checked_states(T: ArrayLike, **controls: ArrayLike | None) -> tuple[Floats, str, Floats]:
    """T, and the name and values of the one control that is given, broadcast together."""
    given = {name: value for name, value in controls.items() if value is not None}
    if len(given) != 1:
        raise InputError(f"give exactly one of {named(*controls, joint='and')}")
    [(name, value)] = given.items()
    T, values = check.array("T", T, 1e-300, np.inf), check.array(name, value)
    try:
        T, values = map(np.array, np.broadcast_arrays(T, values))
    except ValueError:
        raise InputError(
            f"T of shape {T.shape} does not go with {name} of shape {values.shape}"
        ) from None
    return T, name, values


def temperatures_below(Tc: float, coldest: float, points: int, lowest: float | None) -> Floats:
    """From (1 - 1e-8) Tc down to `lowest` Tc, closer together where a curve is flat.

    Without `lowest` they end at half of Tc, or at `coldest` if that is higher.
    """
    points = check.whole("points", points, 2, MAX_POINTS)
    share = max(0.5, coldest / Tc) if lowest is None else lowest
    depth = 1 - check.within("lowest", share, 1e-3, 1 - 1e-7)
    T = Tc * (1 - np.linspace(1e-4, np.sqrt(depth), points) ** 2)
    return np.maximum(T, coldest) if lowest is None else T
