"""The equations of Ornstein and Zernike and of the hypernetted chain, for any ions.

    h_ij = c_ij + sum_k rho_k c_ik * h_kj        g_ij = 1 + h_ij = exp(-u_ij + h_ij - c_ij)

c tends to -u, so the smooth long-range part of u is taken out of both. What is iterated is
t = h - c - u_long, by Anderson's mixing. Arrays have the axes (state, pair i <= j, node).
"""

import numpy as np

from clustermc.support.numerics.arrays import Floats, Mask
from thermo.hnc.pairs import Pairs

_TOLERANCE = 2e-5  # Over the square of the grid's fineness. The step that follows leaves a tenth.
_MOST_STEPS, _MEMORY = 150, 12
#: Up to this attraction, in kT, iteration finds the physical solution at once. Beyond it there is
#: another, which a heap in the h of like ions betrays.
_SAFE, _HEAP = 4.0, 0.5
_FIRST_STAGE = 3.0  # The attraction at which the density is raised.
_STOPS = np.array([1, 1.99, 2])  # At the full density, and before and after the last stage.
_SHORTEST_STAGE, _STEPS_OF_STAGE = 0.004, 25


class Problem:
    """Some ions, with a row of densities and a Bjerrum length for each state.

    Attributes:
        strength: each state's factor on the potentials of soft ions, on the way to a solution.
        rooms: 1 / rho of each kind, with the axes of a function.
        depths: the strongest attraction of each state and pair, at full strength.
    """

    def __init__(
        self, ions: Pairs, rho: Floats, bjerrum: Floats, strength: Floats | None = None
    ) -> None:
        self.ions, self.rho, self.bjerrum, self.strength = ions, rho, bjerrum, strength
        self.grid, self.charges, self.diameters = ions.grid, ions.charges, ions.diameters
        self.pairs, self.square = ions.kinds, ions.square
        self.contacts, self.cores, each = ions.contacts, ions.cores, bjerrum[:, None, None]
        self.u_short, self.u_long = each * ions.u_short, each * ions.u_long
        self.u_core = ions.u_core if strength is None else strength[:, None, None] * ions.u_core
        self._barriers = self.u_core + self.u_short
        self.rooms = list(1 / (rho.T[..., None, None] + 1e-300))
        self.depths = (
            np.tile(ions.cores.depths[ions.kinds], (len(rho), 1))
            if ions.cores
            else each[:, 0] * ions.depths
        )

    @property
    def couplings(self) -> Floats:
        """u r of each state and pair, with an axis for the nodes."""
        return self.bjerrum[:, None, None] * self.ions.products

    def of_states(self, rows: np.ndarray | slice) -> "Problem":
        """Some of the states."""
        strength = None if self.strength is None else self.strength[rows]
        return Problem(self.ions, self.rho[rows], self.bjerrum[rows], strength)

    def h(self, t: Floats) -> Floats:
        """The closure: h in r."""
        return np.expm1(np.minimum(t - self._barriers, 50))

    def core_energy(self, t: Floats) -> Floats | float:
        """g times the potential beside Coulomb's."""
        return (self.h(t) + 1) * np.minimum(self.u_core, 1e3) if self.cores else 0.0

    def chains(self, c: Floats) -> tuple[Floats, list[Floats]]:
        """h from c in k, which is overwritten; and for each kind of ion a pivot of 1 / rho - c.

        The chains through one kind after another are summed as geometric series. In a stable fluid
        every pivot is positive.
        """
        pivots = []
        for (own, left, right), room in zip(self.ions.links, self.rooms, strict=True):
            pivots.append(room - c[:, own])
            linked = c.take(left, 1)
            linked *= c.take(right, 1)
            linked /= pivots[-1]
            c += linked
        return c, pivots

    def t_in_k(self, c_short: Floats) -> tuple[Floats, list[Floats]]:
        """t in k from c + u_long in k, and the pivots."""
        h, pivots = self.chains(c_short - self.u_long)
        return h - c_short, pivots

    def first_guess(self) -> Floats:
        """t from the ions' guess at c."""
        plain, coulomb = self.ions.guess
        c_short = plain + self.bjerrum[:, None, None] * coulomb
        return times(self.t_in_k(c_short)[0], self.grid.backward)


def times(values: Floats, matrix: Floats) -> Floats:
    """The product along the last axis, in one call."""
    return values.reshape(-1, len(matrix)).dot(matrix).reshape(*values.shape[:-1], -1)


def _iterated(problem: Problem, t: Floats, steps: int = _MOST_STEPS) -> tuple[Floats, Mask]:
    """t, and which states have converged to a stable fluid. A state stops when it is done.

    Anderson's step takes the combination of the last ones that leaves the least miss. Their changes
    of the miss are kept orthonormal, each beside its change of the new t, so it needs no solver.
    """
    (count, *shape), size, grid = t.shape, t[0].size, problem.grid
    tolerance = _TOLERANCE / grid.fineness**2
    found, solved, on = t.copy(), np.zeros(count, bool), np.arange(count)
    history, last, used = np.empty((count, _MEMORY, 2 * size)), None, 0
    for _ in range(steps):
        in_k, pivots = problem.t_in_k(times(problem.h(t) - t, grid.forward))
        miss = (new := times(in_k, grid.backward)) - t
        now = np.concatenate([miss, new], axis=1).reshape(-1, 1, 2 * size)
        worst = np.abs(miss).max(axis=(1, 2), keepdims=True)
        if last is None:  # The first step may be far too long.
            t = t + miss / np.maximum(worst, 1)
        else:
            change, used = now - last, used % _MEMORY
            if used:
                basis = history[:, :used]
                change -= change[..., :size] @ basis[..., :size].swapaxes(1, 2) @ basis
            norm = change[..., :size] @ change[..., :size].swapaxes(1, 2)
            np.divide(change, np.sqrt(norm + 1e-40), out=history[:, used : (used := used + 1)])
            shares = now[..., :size] @ history[:, :used, :size].swapaxes(1, 2)
            t = (now[..., size:] - shares @ history[:, :used, size:]).reshape(-1, *shape)
        last, sizes = now, worst.ravel().tolist()
        ended = sum(not tolerance <= each < 1e8 for each in sizes)
        if ended > (
            len(sizes) > 1 and max(sizes) < 100 * tolerance
        ):  # One alone is not worth taking out.
            is_done = worst.ravel() < tolerance
            is_stable = np.concatenate(pivots, axis=1).min(axis=(1, 2)) > 0
            found[on], solved[on] = t, is_done & is_stable
            if ended == len(sizes):
                break
            goes_on = ~is_done & (worst.ravel() < 1e8)
            on, t, history, last = on[goes_on], t[goes_on], history[goes_on], now[goes_on]
            problem = problem.of_states(goes_on)
    return found, solved


def _attraction(problem: Problem) -> Floats:
    """The strongest attraction between kinds that are present, in kT."""
    if problem.rho.all():
        return problem.depths.max(axis=1)
    is_present = (problem.rho[:, problem.pairs[0]] > 0) | (problem.rho[:, problem.pairs[1]] > 0)
    return np.max(problem.depths * is_present, axis=1)


def _heaps(problem: Problem, t: Floats) -> Floats:
    """The highest h of like ions, but for any well of their own."""
    like = problem.h(t + np.minimum(problem.u_core, 0)) * (problem.couplings > 0)
    return like.max(axis=(1, 2))


def _by_stages(problem: Problem) -> tuple[Floats, Mask]:
    """t by raising first the density and then the charges, and which states were not lost.

    Towards the border of their solutions the equations have others. A stage that has leapt to one
    shows a sudden heap of like ions, and is taken again in shorter steps. In the nearest, more
    charge brings fewer ions together, which a last, short stage shows.
    """
    weak = np.minimum(_FIRST_STAGE / np.maximum(_attraction(problem), 1e-300), 0.5)

    def at(rows: np.ndarray, place: Floats) -> Problem:
        charge = 1 - (1 - weak[rows]) * np.minimum(2 - place, 1)
        rho = np.minimum(place, 1)[:, None] * problem.rho[rows]
        return Problem(problem.ions, rho, charge * problem.bjerrum[rows], charge)

    on = every = np.arange(len(weak))
    (place, before, heaps), stride = np.zeros((3, len(on))), np.ones(len(on))
    t, t_before = np.zeros((2, *problem.u_short.shape))
    while on.size:
        here = place[on]
        goal = np.minimum(here + stride[on], _STOPS[np.searchsorted(_STOPS, here, "right")])
        ahead = (before[on] >= 1) * (goal - here) / np.maximum(here - before[on], 1e-300)
        stage, start = at(on, goal), t[on] + ahead[:, None, None] * (t[on] - t_before[on])
        if not here.all():
            start[here == 0] = stage.of_states(here == 0).first_guess()
        found, is_solved = _iterated(stage, start, _STEPS_OF_STAGE)
        risen = _heaps(stage, found)
        is_solved &= (here < 1) | (1 + risen < (1 + heaps[on]) * (1 + _HEAP))
        stride[on] = np.where(is_solved, np.minimum(1.5 * stride[on], 0.25), (goal - here) / 3)
        moved = on[is_solved]
        before[moved], t_before[moved] = place[moved], t[moved]
        place[moved], t[moved], heaps[moved] = (each[is_solved] for each in (goal, found, risen))
        on = on[(place[on] < 2) & (stride[on] >= _SHORTEST_STAGE)]
    grows = _binding(at(every, place), t) >= _binding(at(every, before), t_before)
    return t, (place == 2) & grows


def _binding(problem: Problem, t: Floats) -> Floats:
    """Minus the short-range energy over its strength, with which that must grow."""
    sums = ((problem.h(t) * problem.ions.u_short) @ problem.grid.r.volumes)[:, problem.square]
    return np.asarray(-np.einsum("si,sij,sj->s", problem.rho, sums, problem.rho))


def solve(problem: Problem) -> tuple[Floats, Mask]:
    """t of each state, and whether the equations have a physical solution there."""
    with np.errstate(all="ignore"):
        (t, solved), attraction = _iterated(problem, problem.first_guess()), _attraction(problem)
        if attraction.max() > _SAFE:
            solved &= (attraction <= _SAFE) | (_heaps(problem, t) < _HEAP)
        if not solved.all():
            rest = ~solved
            t[rest], solved[rest] = _by_stages(problem.of_states(rest))
    return t, solved
