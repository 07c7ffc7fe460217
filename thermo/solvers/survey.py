"""A quick survey of chemical equilibrium on a grid of x and T, from which exact solvers can start.

Where x is given, so is each species' solvation energy g_s = h_s(x) / (z T), and the species feel
each other only through two mean fields. With w_s = rho_s / (1 - packing),

    mu_s = ln(w_s / K_s) - g_s - q_s^2 sigma + B_s P,
    sigma = sum_s w_s (dg_s / d ln x^2) / sum_s w_s q_s^2,    P = sum_s w_s.

So mass action leaves four unknowns: ln w of the two ions, sigma and P. Their conditions, with those
of neutrality and of x, are ratios of sums of positive terms, whose logarithms are nearly linear.
"""

import numpy as np

from clustermc.support.numerics.arrays import Floats, Mask
from thermo.solvers.speciation import solve_each
from thermo.theory.free_energy import FreeEnergy

#: The conditions on charge, x, sigma and P, as powers of the sums of w_s times each weight.
_RATIOS = np.array(
    [[1, -1, 0, 0, 0, 0], [0, 0, 1, -1, 0, 0], [0, 0, -1, 0, 1, 0], [0, 0, 0, 0, 0, 1]], dtype=float
)
_LN_SCARCE = -4.0  # Beyond this a species' ln w rises by at most 1 in a step.


def _stacked(shape: tuple[int, ...], *parts: Floats | float) -> Floats:
    """Shape (x, T, parts, species), from parts that broadcast to `shape`."""
    whole = np.empty((*shape[:2], len(parts), shape[2]))
    for row, part in enumerate(parts):
        whole[:, :, row] = part
    return whole


def is_surveyable(energy: FreeEnergy) -> bool:
    """Whether the free energy has no terms but the ideal one, solvation and the free volume."""
    return len(energy.contributions) == 2 + bool(energy.fluid.hard_core)


class Survey:
    """Newton's method for the four unknowns. Arrays have x and T on their first two axes.

    A state that goes astray turns to NaN, so the caller should silence NumPy's warnings.
    """

    def __init__(self, energy: FreeEnergy, ln_x: Floats, ln_rho: Floats | None = None) -> None:
        fluid, q, x = energy.fluid, energy.fluid.charges, np.exp(ln_x)[:, None]
        g, in_x, in_xx, _ = energy.solvation.energies(x[..., None])
        S, B = fluid.z * energy.T * x**2 / (4 * np.pi), energy.volumes
        self._ln_S = np.log(S)
        # The last of these weights is only the derivative of sigma's in ln x.
        self._weights = _stacked(
            g.shape, q * (q > 0), -q * (q < 0), q**2, B, in_x / 2, 1, in_xx / 2
        )
        # ln w_s - mu_s, per unit of each unknown and of ln x, and then what remains.
        terms = _stacked(g.shape, 0, 0, q**2, -B, in_x, energy.ideal.ln_K + g)
        terms[..., [0, 1], [0, 1]] = -1
        self._mu_rates = -(terms[..., :5, 0] + fluid.z * terms[..., :5, 1]) / (fluid.z + 1)
        # The same for ln w_s, by mass action; the last column, of ones, will give plain sums.
        self._rates = np.zeros((*g.shape, 6))
        self._rates[:, :, 2:] = fluid.reactions @ terms.swapaxes(2, 3)
        self._rates[..., [0, 1], [0, 1]] = 1
        self._ln_w, self._rates[..., 5] = self._rates[..., 5].copy(), 1
        unknowns = self._ionised(S, fluid.z) if ln_rho is None else self._near(ln_rho)
        self._ln_w += self._rise(unknowns)
        self._fields = unknowns[..., 2:]

    def _unknowns(self, ln_rho: Floats) -> Floats:
        sums = np.einsum("xtks,xts->kxt", self._weights, np.exp(ln_rho))
        free = 1 - sums[3]
        ln_w = ln_rho[..., :2] - np.log(free)[..., None]
        return np.dstack([ln_w, sums[4] / sums[2], sums[5] / free])

    def _near(self, ln_rho: Floats) -> Floats:
        """From a guess, with the sigma that keeps its neutral cluster, which is most sensitive."""
        unknowns, loss = self._unknowns(ln_rho), -self._rates[..., -1, 2]
        if loss.all():
            ln_w = self._ln_w + self._rise(unknowns)
            surplus = (ln_w - ln_rho)[..., -1] - (ln_w - ln_rho)[..., 0]
            unknowns[..., 2] += np.maximum(surplus / loss, -0.8 * unknowns[..., 2])
        return unknowns

    def _ionised(self, S: Floats, z: int) -> Floats:
        """Free ions only, and a sigma so strong that no cluster makes it stronger, or jams."""
        ln_rho = np.full_like(self._ln_w, -np.inf)
        ln_rho[..., :2] = np.log(S[..., None] / [z * (z + 1), z + 1])
        unknowns = self._unknowns(ln_rho)
        sigma, unknowns[..., 2] = unknowns[..., 2:3].copy(), 0
        ln_w, loss = (self._ln_w + self._rise(unknowns))[..., 2:], -self._rates[..., 2:, 2]
        B, dg = self._weights[..., 3, 2:], self._weights[..., 4, 2:]
        most = 1 / np.maximum(dg / (S[..., None] * np.maximum(sigma, ln_w / loss)), 3 * B)
        unknowns[..., 2] = np.dstack([sigma, (ln_w - np.log(most)) / loss]).max(axis=2)
        return unknowns

    def _rise(self, move: Floats) -> Floats:
        return np.asarray(np.einsum("xtsu,xtu->xts", self._rates[..., :4], move))

    @property
    def ln_rho(self) -> Floats:
        """With the species along the last axis."""
        excluded = (np.exp(self._ln_w) * self._weights[:, :, 3]).sum(axis=2, keepdims=True)
        return self._ln_w - np.log1p(excluded)

    def step(self) -> tuple[Floats, Floats]:
        """Take a step. Return its largest change of ln w, and d mu / d ln x where it began."""
        products = (self._weights * np.exp(self._ln_w)[:, :, None]) @ self._rates
        products[..., 3, 5] += 1
        products[..., 4, 4] += products[..., 6, 5]
        # The columns: derivatives in the unknowns and in ln x, and the residual.
        system = products[..., :6, :] / products[..., :6, 5:]
        system[..., 5] = np.log(products[..., :6, 5])
        system = _RATIOS @ system
        system[..., 1, 4] -= 2
        system[..., 1, 5] -= self._ln_S
        system[..., 2:, 5] -= np.log(self._fields)
        system[..., 2, 2] -= 1 / self._fields[..., 0]
        system[..., 3, 3] -= 1 / self._fields[..., 1]
        self._matrices = system[..., :4]
        solution = -solve_each(self._matrices, system[..., 4:])
        tangent, move = solution[..., 0], solution[..., 1]
        slope = np.einsum("xtu,xtu->xt", tangent, self._mu_rates[..., :4]) + self._mu_rates[..., 4]
        move[..., 2:] = np.maximum(move[..., 2:], -0.8 * self._fields)  # They stay positive.
        rise = self._rise(move)
        excess = (rise / np.maximum(1, _LN_SCARCE - self._ln_w)).max(axis=2, initial=1)[..., None]
        self._ln_w += rise / excess
        self._fields += move[..., 2:] / excess
        return np.abs(rise).max(axis=2), slope

    def folded(self, which: Mask) -> Mask:
        """Whether, at the last step, these states lay past the greatest x of a dense isotherm."""
        return np.asarray(np.linalg.det(self._matrices[which]) < 0)
