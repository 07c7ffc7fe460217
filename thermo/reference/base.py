"""The part of the free energy that is not fitted, and holds the fluid's exact limits.

Each function gives a term of f, the free energy per ion over kT less that of ideal, free ions.
"""

import itertools
import math
import operator
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from clustermc.cluster.sizes import diameters
from clustermc.support.numerics.arrays import Floats
from thermo.reference.taylor import Series
from thermo.reference.tracing import root


def hard_spheres(z: int, size_ratio: float, rho: Series) -> Series:
    """Kolafa's equation, as Boublík extends it to two sizes: Mol. Phys. 59, 371 (1986).

    At rho = 0.6 that of Carnahan and Starling would be off by 0.016 in ln gamma.
    """
    cation, anion = diameters(size_ratio)
    first, second, third = ((cation**k + z * anion**k) / (z + 1) for k in (1, 2, 3))
    eta = rho * (math.pi / 6 * third)
    ln_free, odds = (eta * -1).log1p(), eta / (1 - eta)
    curved = ln_free * (8 / 3) + odds * (16 + eta * (eta * 4 - 15)) / (1 - eta) / 6
    return odds * (3 * first * second / third) + curved * (second**3 / third**2) - ln_free


def binding(coefficients: Floats, coldness: Series) -> Series:
    """ln(K_m / K_(m-1)) from its Chebyshev series in 2 `coldness` - 1, where that is T_min / T."""
    x = coldness * 2 - 1
    orders = range(len(x.terms))
    return x.through(
        [chebyshev.chebval(x.value, chebyshev.chebder(coefficients, k)) for k in orders]
    )


def stepwise_constant(coefficients: Floats, coldness: Series) -> Series:
    """K_m / K_(m-1), made to vanish as 1/T^4, as the binding part of a virial coefficient does."""
    ln_k = binding(coefficients, coldness)
    unbound = (chebyshev.chebval(-1, coefficients) - ln_k).expm1()
    square = unbound * unbound
    return ln_k.exp() * square * square


def _moments(steps: list[Series], ln_free: Series) -> tuple[Series, Series, Series, Series]:
    """Of a cation's clusters: their weight W - 1, mean q and q^2, and the neutral one's share."""
    free, z = ln_free.exp(), len(steps)
    weights = list(itertools.accumulate((step * free for step in steps), operator.mul))
    bound = sum(weights[1:], weights[0])
    share = (bound + 1) ** -1.0
    charge, square = (
        sum((weight * (z - m) ** k for m, weight in enumerate(weights[:-1], 1)), Series([z**k]))
        * share
        for k in (1, 2)
    )
    return bound, charge, square, weights[-1] * share


def _ln_free_share(steps: list[Series]) -> Series:
    """ln of the share of the anions that is free, at which they balance the clusters' charge."""
    z, values = len(steps), [step.value for step in steps]

    def miss_and_slope(ln_free: Any, *values: Any) -> tuple[Any, Any]:
        moments = _moments([Series([value]) for value in values], Series([ln_free]))
        _, charge, square, _ = (each.value for each in moments)
        return ln_free - np.log(charge / z), 1 + square / charge - charge

    ln_free = root(miss_and_slope, *values)
    slope = miss_and_slope(ln_free, *values)[1]
    found = Series([ln_free])
    for _ in steps[0].terms[1:]:  # Each further step of Newton's method mends one more order.
        found = found - (found - (_moments(steps, found)[1] / z).log()) / slope
    return found


def _screening(beta: Series, rho: Series, strength: Series | float) -> Series:
    """The mean spherical approximation, where a share `strength` of the ionic strength is left.

    Waisman and Lebowitz, J. Chem. Phys. 56, 3086 (1972).
    """
    per_ion = beta * strength * (4 * math.pi)  # kappa^2 / rho
    kappa = (per_ion * rho) ** 0.5
    shortening = _shortening(kappa)
    Gamma = kappa * shortening
    return per_ion * shortening * shortening * Gamma * (Gamma + 2 / 3) / -math.pi


def _shortening(kappa: Series) -> Series:
    """That approximation's Gamma over kappa."""
    return ((kappa * 2 + 1) ** 0.5 + 1) ** -1.0


def _screening_gain(last_step: Series, beta: Series, rho: Series) -> Series:
    """-d `_screening` / d strength, at the strength that the last step of binding alone leaves."""
    kappa = (beta * rho * _shortening(last_step * 2) * (8 * math.pi)) ** 0.5
    Gamma = kappa * _shortening(kappa)
    return beta * Gamma / (Gamma + 1)


def _chains(x: Series) -> Series:
    """The free energy of a unit that links up into ideal chains, where x is K_link rho_units."""
    links = x * 4 / (((x * 4 + 1) ** 0.5 + 1) ** 2.0)
    return (links * -1).log1p() * 2 + links


def associated(
    constants: list[Series], link: Series, weakening: float, beta: Series, rho: Series
) -> Series:
    """Ideal association about single cations and of neutral clusters, and screening of the rest.

    Screening favours charges, and so weakens binding. A share `weakening` of that is put in, from
    an explicit estimate: were it solved for, f would have several values in a cold vapor.
    """
    z = len(constants)
    steps = [constant * rho * (z / (z + 1)) for constant in constants]
    gain = _screening_gain(steps[-1], beta, rho) * weakening
    steps = [step * (gain * (2 * (m - z) / z)).exp() for m, step in enumerate(steps)]
    ln_free = _ln_free_share(steps)
    bound, charge, square, neutral = _moments(steps, ln_free)
    chains = _chains(link * neutral * neutral * rho / (z + 1))
    association = (ln_free - ln_free.expm1()) * z - bound.log1p() + chains
    strength = (charge + square) / (z * (z + 1))
    return association / (z + 1) + _screening(beta, rho, strength) + gain * (strength - 1)


def electrostatic(clusters: Series, reach: Series, beta: Series, rho: Series) -> Series:
    """That of the `clusters` up to about the density `reach`, and beyond it that of free ions."""
    free = _screening(beta, rho, 1.0)
    return free + (clusters - free) * (reach / (reach + rho))
