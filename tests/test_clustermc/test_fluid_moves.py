"""The fluid's energy and each of its moves, against exact values and plain averages."""

import itertools
import math

import numba
import numpy as np
import pytest

import clustermc
from clustermc.kernels.fluid import chain, kinds, pairs, structure
from clustermc.kernels.fluid import trial as trials
from clustermc.kernels.fluid.exchanges import Library
from clustermc.simulation import configuration, ewald, library
from clustermc.simulation.fluid import PeriodicFluid
from clustermc.simulation.segment import run_segment

FCC = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])


def loaded(fluid, shares, most_units=0):
    return configuration.load(fluid, configuration.encoded(shares), max(most_units, len(shares)))


def kernel_energy(z, shares, box):
    """U in units of q0^2 / (D a), for positions that list each cation before its anions."""
    return pairs.refresh(*loaded(PeriodicFluid(z, 1 / z, box), shares))


@pytest.mark.parametrize(
    ("z", "basis", "nearest", "madelung"),
    [
        (1, [[0, 0, 0], [0.5, 0, 0]], 1 / 2, 1.747564594633),
        (2, [[0, 0, 0], [0.25] * 3, [0.75] * 3], math.sqrt(3) / 4, 5.038784879),
    ],
    ids=["NaCl", "CaF2"],
)
def test_madelung_constants(z, basis, nearest, madelung):
    cell = (FCC[:, None] + basis).reshape(-1, 3)
    charges = np.tile([z, *[-1] * z], 4)
    assert -ewald.energy(cell, charges, 1) / 4 * nearest == pytest.approx(madelung, rel=1e-9)
    for cells in 1, 3:
        corners = np.array(list(itertools.product(range(cells), repeat=3)))
        shares = (corners[:, None] + cell).reshape(-1, 3) / cells
        energy = kernel_energy(z, shares, 4.0 * cells) / (4 * cells**3) * 4 * nearest
        assert -energy == pytest.approx(madelung, rel=3e-4)  # Pairs lie where the fit is worst.


def test_the_energy_is_free_of_the_splitting_and_the_kernel_has_its_stated_accuracy():
    rng = np.random.default_rng(0)
    shares, charges = PeriodicFluid(3, 1, 9, 2).scattered(20, rng), np.tile([3, -1, -1, -1], 20)
    shares += rng.uniform(0, 0.05, shares.shape)
    exact = [ewald.energy(9 * shares, charges, 9, splitting) for splitting in (1.8, 2.5, 4)]
    assert exact == pytest.approx([exact[1]] * 3, abs=1e-10)
    assert kernel_energy(3, shares, 9.0) == pytest.approx(exact[1], rel=1e-4)
    offsets = rng.random((2000, 3)) - 0.5
    misses = ewald.polynomial_terms(offsets) @ ewald.polynomial() - ewald.images_potential(offsets)
    assert misses.std() < 4.5e-5 and np.abs(misses).max() < 4e-4


@numba.njit
def one_move_each(ions, clusters, trial, places, configurations, kind, honest, ln_activity):
    """Try one move on each configuration, and return the change in U/kT and its probability."""
    units = len(places) // (ions.z + 1)
    changes, chances = np.zeros(len(configurations)), np.zeros(len(configurations))
    for c in range(len(configurations)):
        for ion, place in enumerate(places):
            for axis in range(3):
                ions.positions[axis, place] = configurations[c, axis, ion]
        pairs.refresh(ions, units)
        ln_ratio = chain.propose(ions, clusters, trial, units, kind, 0.9, abs(ln_activity))
        if not honest and (ln_ratio > -np.inf or kind == kinds.TRANSLATE):
            ln_ratio = 0.0
        if ln_ratio > -np.inf:
            change = trials.energy_change(ions, trial, units)
            if change < np.inf:
                changes[c], chances[c] = change, math.exp(min(ln_ratio + ln_activity - change, 0))
        trials.reject(ions, trial)
    return changes, chances


class SmallFluid:
    """Configurations from uniform random numbers with their Boltzmann weights: no chain is used."""

    DRAWS = 600_000

    def __init__(self, fluid, units):
        self.rng, size = np.random.default_rng(units), fluid.z + 1
        shares = self.rng.random((self.DRAWS, size * units, 3))
        charges = np.tile([fluid.z, *[-1] * fluid.z], units)
        diameters = np.where(charges > 0, *fluid.diameters)
        self.weights = np.full(self.DRAWS, math.exp(fluid.ideal_ln_Q(np.array(units))))
        for i, j in itertools.combinations(range(size * units), 2):
            offsets = shares[:, i] - shares[:, j]
            distances = fluid.box * np.linalg.norm(offsets - offsets.round(), axis=1)
            self.weights *= distances >= (diameters[i] + diameters[j]) / 2
        self.ions, _ = loaded(fluid, shares[0])
        self.places = configuration._places(self.ions, units)
        whole = np.round(shares.transpose(0, 2, 1) * pairs.SPAN).astype(np.int64)
        self.configurations = whole.astype(np.int32)[self.weights > 0]
        self.kept = self.weights > 0
        self.weights[self.kept] *= np.exp(-energies_of(self.ions, self.places, self.configurations))
        radius, satellites = library.radius(fluid), library.satellites(fluid, 65536, self.rng)
        ln_K = clustermc.association_constant(
            fluid.z, fluid.z, fluid.T, radius, satellite_diameter=fluid.diameters[1]
        ).ln_K
        self.clusters = Library.of(satellites, radius, ln_K, len(self.ions.charges))

    def flux(self, kind, honest=True, ln_activity=0.0):
        """For each configuration: the move's change in energy, and its weight times its chance."""
        trial = trials.Trial.empty(len(self.ions.charges), self.rng)
        found = np.zeros((2, self.DRAWS))
        found[:, self.kept] = one_move_each(
            self.ions,
            self.clusters,
            trial,
            self.places,
            self.configurations,
            kind,
            honest,
            ln_activity,
        )
        return found[0], self.weights * found[1]


@numba.njit
def energies_of(ions, places, configurations):
    found = np.zeros(len(configurations))
    for c in range(len(configurations)):
        for ion, place in enumerate(places):
            for axis in range(3):
                ions.positions[axis, place] = configurations[c, axis, ion]
        found[c] = pairs.refresh(ions, len(places) // (ions.z + 1))
    return found


@pytest.fixture(scope="module")
def small():
    fluid = PeriodicFluid(2, 0.5, 4.0, size_ratio=1.5)
    return {units: SmallFluid(fluid, units) for units in (1, 2)}


def standard_errors_from_zero(values):
    return abs(values.mean()) / (values.std() / math.sqrt(len(values)))


def test_every_move_obeys_detailed_balance_and_the_walk_matches_plain_averages(small):
    """One test, so that one process compiles and samples for it all."""

    def imbalance(kind, honest):
        if not kinds.MOVES[kind].units:  # As much flux up in energy as down.
            changes, flux = small[2].flux(kind, honest)
            assert (flux > 0).mean() > 0.02
            return standard_errors_from_zero(np.sign(changes) * flux)
        up = small[1].flux(kind, honest, -9.0)[1] * math.exp(-9.0)
        down = small[2].flux(kinds.reverse(kind), honest, 9.0)[1] * math.exp(-18.0)
        assert down.std() / down.mean() / math.sqrt(len(down)) < 0.015
        return standard_errors_from_zero(up - down)

    for kind, move in enumerate(kinds.MOVES):
        assert move.units < 0 or imbalance(kind, True) < 4, move.name
    for kind in kinds.HOP, kinds.TRANSLATE, kinds.INSERT_CLUSTER:  # Without their ratios or tests.
        assert imbalance(kind, False) > 8, kinds.MOVES[kind].name

    run = clustermc.partition_function(2, 0.5, 4.0, 2, 0.003, windows=2, size_ratio=1.5)
    for units, plain in small.items():
        mean = plain.weights.mean()
        error = math.hypot(run.ln_Q_error[units], plain.weights.std() / mean / plain.DRAWS**0.5)
        assert abs(run.ln_Q[units] - math.log(mean)) < 4 * error


def test_clusters_are_counted_by_both_rules():
    """The first cation has three anions near. The furthest of them goes to the second instead."""
    x = [0, 1, -1.1, 2.6, 1.3, 7]
    positions = np.column_stack([x, [0, 0, 0, 0.9, 0.9, 0], np.zeros(6)])
    ions, units = loaded(PeriodicFluid(2, 1, 20.0), positions / 20)
    for bond_length, expected, joined in (
        (2.0, [0, 1, 2, 3], {(2, 3): 5, (0, 1): 1}),
        (1.05, [1, 3, 2, 0], {(1, 1): 2, (1, 0): 1, (0, 1): 3}),
    ):
        species, connected = np.zeros(4), np.zeros((33, 33))
        structure.count_clusters(ions, units, bond_length, species, connected)
        assert species.tolist() == expected
        assert {(n, m): connected[n, m] for n, m in np.argwhere(connected)} == joined


def test_a_move_that_is_listed_but_not_wired_in_fails(monkeypatch):
    monkeypatch.setattr(kinds, "MOVES", [*kinds.MOVES, kinds.Move("new", at_fixed_N=1)])
    with pytest.raises(NotImplementedError, match="listed"):
        run_segment(
            np.random.SeedSequence(0),
            1,
            fluid={"z": 1, "T": 1.0, "box": 6.0},
            state={"units": 4},
            window=[4, 4],
            length=10,
            weights=[0] * (len(kinds.MOVES) - 1) + [1],
            steps=[0.1] * len(kinds.MOVES),
            label=0,
        )
