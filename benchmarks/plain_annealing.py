"""The peer for connected clusters: population annealing as a textbook gives it, in Numba.

It has single-ion moves, even steps in 1/T and a full test of connectivity. To be fair to it, its
step size follows the acceptance, it tests connectivity only for moves that pass all else, and it is
handed its population at infinite T for free.
"""

import math

import numba
import numpy as np


@numba.njit(fastmath=True)
def _energy_of(x, charges, i, z):
    """The energy of one ion with the others, or 1e30 if it overlaps one."""
    total = 0.0
    for j in range(len(x)):
        if j != i:
            square = (x[i, 0] - x[j, 0]) ** 2 + (x[i, 1] - x[j, 1]) ** 2 + (x[i, 2] - x[j, 2]) ** 2
            if square < 1.0:
                return 1e30
            total += charges[j] / math.sqrt(square)
    return total * charges[i] / z


@numba.njit(fastmath=True)
def _is_connected(x, charges, bond_length, seen, stack):
    seen[:] = False
    seen[0], stack[0], top, count = True, 0, 1, 1
    while top:
        top -= 1
        i = stack[top]
        for j in range(len(x)):
            if not seen[j] and charges[i] * charges[j] < 0:
                a, b, c = x[i, 0] - x[j, 0], x[i, 1] - x[j, 1], x[i, 2] - x[j, 2]
                if a * a + b * b + c * c <= bond_length**2:
                    seen[j], stack[top] = True, j
                    top, count = top + 1, count + 1
    return count == len(x)


@numba.njit(fastmath=True)
def anneal(population, charges, z, bond_length, beta, steps, sweeps, rng):
    """The change in ln K between infinite T and `beta`."""
    size, ions = population.shape[:2]
    seen, stack = np.zeros(ions, np.bool_), np.zeros(ions, np.int64)
    energies = np.zeros(size)
    for p in range(size):
        for i in range(ions):
            energies[p] += _energy_of(population[p], charges, i, z) / 2
    ln_K, reach = 0.0, 0.5
    for step in range(1, steps + 1):
        lowest = energies.min()
        running = np.cumsum(np.exp(-beta / steps * (energies - lowest)))
        ln_K += math.log(running[-1] / size) - beta / steps * lowest
        parents = np.searchsorted(running, (np.arange(size) + rng.random()) / size * running[-1])
        population, energies = population[parents], energies[parents]
        accepted = 0
        for p in range(size):
            x = population[p]
            for move in range(sweeps * ions):
                i = move % ions
                old, a, b, c = _energy_of(x, charges, i, z), x[i, 0], x[i, 1], x[i, 2]
                for axis in range(3):
                    x[i, axis] += reach * (2 * rng.random() - 1)
                change = _energy_of(x, charges, i, z) - old
                passes = change < 1e20 and rng.random() < math.exp(-beta * step / steps * change)
                if passes and _is_connected(x, charges, bond_length, seen, stack):
                    energies[p] += change
                    accepted += 1
                else:
                    x[i, 0], x[i, 1], x[i, 2] = a, b, c
        reach *= math.exp(accepted / (size * sweeps * ions) - 0.35)
    return ln_K
