"""Mass action in an ideal mixture: the activities at which each kind of ion has its total.

When cold nearly all ions are in neutral clusters, and the balances of the kinds differ only in
their last digits. So they are written for the most abundant species that are independent, each as
ln(what has a surplus of it / what has a lack). Geochemists call that a change of basis.
Arrays have a row for each state.
"""

from typing import NamedTuple

import numpy as np

from clustermc.support.numerics.arrays import Floats
from thermo.errors import NotConvergedError

_MOST_STEPS = 300
_SETTLED = 0.1  # A miss below which the basis is kept.
_HEADROOM = 2.0  # In one step, ln rho may rise this far above what the totals allow.
_ROUNDING = 1e-11


class Basis(NamedTuple):
    """Unknowns x, which move ln activity by `moves` x and ln rho by `levers` x.

    The balances are sum_s rho_s `levers`_s = `totals`.
    """

    moves: Floats
    levers: Floats
    totals: Floats

    def of_states(self, rows: np.ndarray) -> "Basis":
        """Some of the states."""
        return Basis(*(each[rows] for each in self))

    def misses(self, ln_rho: Floats) -> tuple[Floats, Floats]:
        """Of each balance, and its derivatives in ln rho."""
        terms = np.concatenate([self.levers, -self.totals[:, None]], axis=1).swapaxes(1, 2)
        logarithms = np.log(np.abs(terms) + 1e-300)
        logarithms[..., :-1] += ln_rho[:, None]
        sides = np.where([terms > 0, terms < 0], logarithms, -np.inf)
        top = sides.max(axis=-1, keepdims=True)
        weights = np.exp(sides - top)
        total = weights.sum(axis=-1, keepdims=True)
        (surplus, lack), shares = (top + np.log(total))[..., 0], weights[..., :-1] / total
        return surplus - lack, shares[0] - shares[1]

    def responses(self, ln_rho: Floats) -> tuple[Floats, Floats]:
        """The derivatives of ln rho and of ln activity in ln K, which runs along the last axis."""
        slopes = self.misses(ln_rho)[1]
        x = -np.linalg.solve(slopes @ self.levers, slopes)
        return np.eye(ln_rho.shape[1]) + self.levers @ x, self.moves @ x


def _abundant_basis(counts: Floats, ln_rho: Floats, totals: Floats) -> Basis:
    states, left, chosen = np.arange(len(ln_rho)), np.tile(counts, (len(ln_rho), 1, 1)), []
    for _ in range(counts.shape[1]):  # Gram and Schmidt's method leaves what is independent.
        squares = (left**2).sum(axis=2)
        chosen.append(best := np.where(squares > 1e-9, ln_rho, -np.inf).argmax(axis=1))
        direction = (left[states, best] / np.sqrt(squares[states, best, None]))[:, None]
        left = left - (left * direction).sum(axis=2, keepdims=True) * direction
    matrix = counts[np.transpose(chosen)]
    determinant = np.linalg.det(matrix).round()[:, None, None]
    whole = (np.linalg.inv(matrix) * determinant).round()  # So that its zeros are exact.
    moves = whole / determinant
    new, size = ((totals[:, None] @ each)[:, 0] for each in (moves, np.abs(moves)))
    return Basis(moves, counts @ whole / determinant, np.where(abs(new) > _ROUNDING * size, new, 0))


def first_guess(counts: Floats, ln_K: Floats, totals: Floats) -> Floats:
    """ln activities at which no species has more of a kind than there is."""
    ln_totals = np.log(totals)
    surplus = (ln_K + ln_totals @ counts.T - _ceilings(counts, ln_totals)) / counts.sum(axis=1)
    return ln_totals - surplus.max(axis=1, keepdims=True)


def _ceilings(counts: Floats, ln_totals: Floats) -> Floats:
    return np.where(counts > 0, ln_totals[:, None], np.inf).min(axis=2)


def at_totals(
    counts: Floats, ln_K: Floats, totals: Floats, ln_activity: Floats, basis: Basis | None
) -> tuple[Floats, Basis]:
    """ln activity of each kind, from a guess, and the basis in which it was found."""
    for _ in range(_MOST_STEPS):
        ln_rho = ln_K + ln_activity @ counts.T
        basis = basis or _abundant_basis(counts, ln_rho, totals)
        miss, slopes = basis.misses(ln_rho)
        x = -np.linalg.solve(slopes @ basis.levers, miss[..., None])
        step = (basis.moves @ x)[..., 0]
        if (worst := np.abs(miss).max()) > _SETTLED:
            room = np.maximum(_ceilings(counts, np.log(totals)) - ln_rho, 0) + _HEADROOM
            step /= np.maximum((step @ counts.T / room).max(axis=1, keepdims=True), 1)
            basis = None
        ln_activity = ln_activity + step
        if basis and worst < 1e-6:  # This step has left its square.
            return ln_activity, basis
    raise NotConvergedError("no mixture of these clusters has the ions' totals")


def at_neutrality(
    counts: Floats, charges: Floats, ln_K: Floats, ln_activity: Floats
) -> tuple[Floats, Basis]:
    """The same where only the electric potential is free, by Newton's method in brackets."""
    count, net = len(ln_K), (counts @ charges).round(9)
    moves, levers = (np.tile(each[:, None], (count, 1, 1)) for each in (charges, net))
    basis = Basis(moves, levers, np.zeros((count, 1)))
    x, (low, high) = np.zeros(count), np.outer([-1e9, 1e9], np.ones(count))
    for _ in range(_MOST_STEPS):
        found = ln_activity + np.outer(x, charges)
        miss, slopes = (each[:, 0] for each in basis.misses(ln_K + found @ counts.T))
        low, high = np.where(miss < 0, x, low), np.where(miss < 0, high, x)
        newton = x - miss / (slopes @ net)
        if (is_met := np.abs(newton - x) < 1e-12 + 4e-15 * np.abs(found).max(axis=1)).all():
            return found, basis
        x = np.where(is_met | ((low < newton) & (newton < high)), newton, (low + high) / 2)
    raise NotConvergedError("no neutral mixture of these clusters was found")
