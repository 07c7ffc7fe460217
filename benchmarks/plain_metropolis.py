"""Peers of the simulation. Each starts in equilibrium, and returns U/(ions kT) by sweep."""

import itertools
import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np

from clustermc import Simulation, Solution
from clustermc.simulation import ewald
from clustermc.support.numerics.arrays import Floats

_SPLITTING, _HIGHEST = 5.6, 5  # The textbook's choice, good to about 1e-4: 297 waves.
_STEP = 0.4  # Accepts about half of the moves, which gave the least error for the time.
FAUNUS = shutil.which("faunus", path=str(Path(sys.executable).parent))


@numba.njit(fastmath=True)
def _real_space(positions: Floats, charges: Floats, i: int, at: Floats, box: float) -> float:
    total = 0.0
    for j in range(len(charges)):
        square = 0.0
        for axis in range(3):
            offset = at[axis] - positions[j, axis]
            square += (offset - box * np.rint(offset / box)) ** 2
        if j != i and square < box * box / 4:
            if square < 1:
                return 1e30
            r = math.sqrt(square)
            total += charges[i] * charges[j] * math.erfc(_SPLITTING * r / box) / r
    return total


@numba.njit(fastmath=True)
def _add_phases(
    at: Floats, box: float, charge: float, waves: np.ndarray, table: np.ndarray, out: np.ndarray
) -> None:
    for axis in range(3):
        first = np.exp(2j * math.pi * at[axis] / box)
        table[axis, _HIGHEST] = 1
        for n in range(1, _HIGHEST + 1):
            table[axis, _HIGHEST + n] = table[axis, _HIGHEST + n - 1] * first
            table[axis, _HIGHEST - n] = table[axis, _HIGHEST + n].conjugate()
    for k in range(len(waves)):
        out[k] += charge * table[0, waves[k, 0]] * table[1, waves[k, 1]] * table[2, waves[k, 2]]


@numba.njit(fastmath=True)
def _sweeps(
    positions: Floats,
    charges: Floats,
    box: float,
    coupling: float,
    waves: np.ndarray,
    amplitudes: Floats,
    rng: np.random.Generator,
    out: Floats,
) -> None:
    table, at = np.empty((3, 2 * _HIGHEST + 1), np.complex128), np.empty(3)
    factor, trial = np.zeros(len(waves), np.complex128), np.zeros(len(waves), np.complex128)
    for i in range(len(charges)):
        _add_phases(positions[i], box, charges[i], waves, table, factor)
    energy = 0.0
    for sweep in range(len(out)):
        for i in range(len(charges)):
            for axis in range(3):
                at[axis] = positions[i, axis] + _STEP * (2 * rng.random() - 1)
            change = _real_space(positions, charges, i, at, box)
            if change > 1e29:
                continue
            change -= _real_space(positions, charges, i, positions[i], box)
            trial[:] = factor
            _add_phases(at, box, charges[i], waves, table, trial)
            _add_phases(positions[i], box, -charges[i], waves, table, trial)
            for k in range(len(waves)):
                new, old = trial[k], factor[k]
                change += amplitudes[k] * (new.real**2 + new.imag**2 - old.real**2 - old.imag**2)
            if rng.random() < math.exp(min(-coupling * change, 0)):
                positions[i], energy = at, energy + change
                factor, trial = trial, factor
        out[sweep] = energy


def _charges(start: Simulation) -> Floats:
    return np.where(np.arange(start.ions) % (start.z + 1), -1.0, start.z)


def with_plain_metropolis(start: Simulation, sweeps: int) -> Floats:
    """One thread of Numba, with single-ion moves and incremental Ewald sums."""
    side = range(-_HIGHEST, _HIGHEST + 1)
    waves = np.array(
        [n for n in itertools.product(side, repeat=3) if n > (0, 0, 0) and np.dot(n, n) <= 26]
    )
    squares, positions, charges = (
        np.square(waves).sum(axis=1),
        start.frames[0].copy(),
        _charges(start),
    )
    amplitudes = np.exp(-((math.pi / _SPLITTING) ** 2) * squares) / (math.pi * squares * start.box)
    first, out, coupling = (
        ewald.energy(positions, charges, start.box),
        np.zeros(sweeps),
        1 / (start.z * start.T),
    )
    _sweeps(
        positions,
        charges,
        start.box,
        coupling,
        waves + _HIGHEST,
        amplitudes,
        np.random.default_rng(0),
        out,
    )
    return (first + out) * coupling / start.ions


def with_faunus(start: Simulation, sweeps: int) -> Floats:
    """Faunus 3 with single-ion moves, for ions of 4 angstrom at 300 K."""
    a, kelvin = 4.0, 300.0
    dielectric = start.T / Solution(z=start.z, a_angstrom=a, kelvin=kelvin, dielectric=1).T
    positions, is_cation = a * (start.frames[0] - start.box / 2), _charges(start) > 0
    kinds = {"cation": (start.z, positions[is_cation]), "anion": (-1, positions[~is_cation])}

    def for_each(line: str) -> str:
        return "\n".join(
            line.format(name=name, charge=q, count=len(at), at=at.tolist())
            for name, (q, at) in kinds.items()
        )

    text = f"""
atoms:
{for_each("  - {{name: {name}, charge: {charge}, sigma: 4.0, mass: 1.0}}")}
molecules:
{for_each("  - {{name: {name}s, atoms: [{name}], atomic: true}}")}
system:
  cell: !Cuboid {[a * start.box] * 3}
  medium: {{permittivity: !Fixed {dielectric}, temperature: {kelvin}}}
  energy:
    - !Nonbonded {{default: [!HardSphere {{mixing: Arithmetic}}]}}
    - !Ewald {{cutoff: {a * start.box / 2}, accuracy: 1.0e-4}}
  blocks:
{for_each("    - {{molecule: {name}s, N: {count}, insert: !Manual {at}}}")}
analysis:
  - !Energy {{file: energy.csv, frequency: !Every 1}}
propagate:
  seed: !Fixed 1
  criterion: Metropolis
  steps: {sweeps}
  collections:
    - !Deterministic
      moves:
{for_each("        - !TranslateAtom {{molecule: {name}s, dp: 2.8, repeat: {count}}}")}
"""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input.yaml").write_text(text)
        subprocess.run(
            [str(FAUNUS), "run", "-i", "input.yaml"], cwd=folder, check=True, capture_output=True
        )
        table = np.genfromtxt(Path(folder, "energy.csv"), delimiter=",", names=True)
    return table["total"] / (8.314462618e-3 * kelvin * start.ions)
