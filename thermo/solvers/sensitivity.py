"""How the critical point moves with the model's parameters, by the implicit function theorem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from thermo.arguments import Floats
from thermo.solvers.critical import Critical, observables
from thermo.solvers.speciation import equilibrate
from thermo.theory.free_energy import Fluid, FreeEnergy
from thermo.theory.species import Species

_STEP = 1e-5


@dataclass(frozen=True)
class Uncertainty:
    """What a critical point inherits from the table, and how it depends on the model.

    Attributes:
        T_error, rho_error: standard errors, from those of the constants and the multipoles.
        sensitivities: by parameter P, (d ln Tc / d ln P, d ln rho_c / d ln P), largest in Tc first.
    """

    T_error: float
    rho_error: float
    sensitivities: dict[str, tuple[float, float]]

    @property
    def largest(self) -> tuple[str, float, float]:
        """The parameter to which Tc is most sensitive, and its two sensitivities."""
        name = next(iter(self.sensitivities))
        return name, *self.sensitivities[name]


def _response(critical: Critical, changed: Callable[[float], Fluid]) -> Floats:
    """d(ln Tc, ln rho_c) / d epsilon, for the fluid `changed(epsilon)`."""
    state, values = critical.state, []
    for epsilon in _STEP, -_STEP:
        energy = FreeEnergy(changed(epsilon), state.energy.T)
        moved = equilibrate(energy, "x", np.log(state.x), state.ln_rho).checked("a sensitivity")
        values.append(observables(moved)[:, 0])
    direct = (values[0] - values[1]) / (2 * _STEP)
    shift = -np.linalg.solve(critical.jacobian[:2], direct[:2])
    return np.array([shift[0], direct[2] + critical.jacobian[2] @ shift])


def _larger(species: Species, epsilon: float) -> Species:
    return replace(species, radius=species.radius * np.exp(epsilon))


def _stronger(species: Species, epsilon: float) -> Species:
    return replace(species, ln_K=lambda T: species.ln_K(T) + epsilon)


def _more_polar(direction: Floats, species: Species, epsilon: float) -> Species:
    multipoles = species.multipoles
    assert multipoles is not None
    return replace(species, multipoles=lambda T: multipoles(T) + epsilon * direction[:, None])


def uncertainty_of(critical: Critical) -> Uncertainty:
    """Vary each radius, each K and B in turn."""
    fluid, T = critical.state.energy.fluid, critical.T

    def response(species: Species, change: Callable[[Species, float], Species]) -> Floats:
        return _response(
            critical,
            lambda epsilon: replace(
                fluid, species=[change(s, epsilon) if s is species else s for s in fluid.species]
            ),
        )

    found, variance = {}, np.zeros(2)
    if fluid.hard_core:
        found["B"] = _response(
            critical, lambda e: replace(fluid, hard_core=fluid.hard_core * np.exp(e))
        )
    for species in fluid.species[2:]:
        found[f"a_{species.anions + 1}"] = response(species, _larger)
        found[f"K_{species.anions},{fluid.z}"] = to_K = response(species, _stronger)
        if species.ln_K_error:
            variance += (to_K * species.ln_K_error(T)) ** 2
        if species.multipole_covariance and (covariance := species.multipole_covariance(T)).any():
            gradient = np.array(
                [response(species, partial(_more_polar, unit)) for unit in np.eye(len(covariance))]
            )
            variance += np.diag(gradient.T @ covariance @ gradient)
    ranked = sorted(found.items(), key=lambda item: -abs(item[1][0]))
    T_error, rho_error = np.sqrt(variance) * [T, critical.state.rho[0]]
    return Uncertainty(
        float(T_error), float(rho_error), {name: (float(a), float(b)) for name, (a, b) in ranked}
    )
