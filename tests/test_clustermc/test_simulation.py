import itertools
import math
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import ase.io
import distributed
import numba
import numpy as np
import pytest
from support import PUBLISHED, ROOT, modules_loaded_by, reference

import clustermc
from clustermc import ConvergenceWarning, InputError, partition_function, simulate
from clustermc.kernels.fluid import moves, pairs, structure
from clustermc.running import runner
from clustermc.simulation import ewald, segment, transition
from clustermc.simulation.distribution import Distribution
from clustermc.simulation.fluid import Fluid

REFERENCE = reference("simulation")
FCC = np.array([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]])


def kernel_energy(z, shares, box):
    """U in units of q0^2 / (D a), for positions that list each cation before its anions."""
    ions, _ = segment.load(Fluid(z, 1 / z, box, 2), segment.first_state(shares), len(shares))
    return pairs.total_energy(ions, len(shares))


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
    shares, charges = Fluid(3, 1, 9, 2).scattered(20, rng), np.tile([3, -1, -1, -1], 20)
    shares += rng.uniform(0, 0.05, shares.shape)
    exact = [ewald.energy(9 * shares, charges, 9, splitting) for splitting in (1.8, 2.5, 4)]
    assert exact == pytest.approx([exact[1]] * 3, abs=1e-10)
    assert kernel_energy(3, shares, 9.0) == pytest.approx(exact[1], rel=1e-4)
    offsets = rng.random((2000, 3)) - 0.5
    misses = ewald.polynomial_terms(offsets) @ ewald.polynomial() - ewald.images_potential(offsets)
    assert misses.std() < 4.5e-5 and np.abs(misses).max() < 4e-4


@numba.njit
def one_move_each(ions, kit, trial, configurations, kind, honest, ln_activity):
    """Apply one move to each configuration, and return the change in U/kT and its probability."""
    count = configurations.shape[2]
    changes, chances = np.zeros(len(configurations)), np.zeros(len(configurations))
    for c in range(len(configurations)):
        ions.positions[:, :count] = configurations[c]
        ln_ratio = moves.propose(ions, kit, trial, count // (ions.z + 1), kind)
        if not honest and trial.sizes.sum():
            ln_ratio = 0.0
        if ln_ratio > -np.inf:
            change = moves.energy_change(ions, trial, count // (ions.z + 1))
            if change < np.inf:
                changes[c], chances[c] = change, math.exp(min(ln_ratio + ln_activity - change, 0))
        moves.restore(ions, trial)
    return changes, chances


@numba.njit
def energies_of(ions, configurations):
    """U/kT, or infinity where cores overlap."""
    count, found = configurations.shape[2], np.zeros(len(configurations))
    for c in range(len(configurations)):
        ions.positions[:, :count] = configurations[c]
        found[c] = pairs.total_energy(ions, count)
        for i in range(count):
            for j in range(i):
                if pairs.distance(ions, pairs.position(ions, i), pairs.position(ions, j)) < 1:
                    found[c] = np.inf
    return found


class SmallFluid:
    """Configurations from uniform random numbers with their Boltzmann weights: no chain is used."""

    fluid = Fluid(2, 0.5, 4.0, 2.0)

    def __init__(self, units):
        self.rng, self.count = np.random.default_rng(units), 3 * units
        self.ions = segment.load(self.fluid, segment.first_state(np.zeros((self.count, 3))), 3)[0]
        self.configurations = self.rng.integers(
            -(2**31), 2**31, (1_500_000, 3, self.count), np.int32
        )
        self.weights = np.exp(-energies_of(self.ions, self.configurations))
        ideal = self.count * 3 * math.log(4) - math.lgamma(units + 1) - math.lgamma(2 * units + 1)
        self.weights *= math.exp(ideal)  # Their mean is now Q.
        ln_K = clustermc.association_constant(2, 2, 0.5, segment.library_radius(self.fluid)).ln_K
        library = segment.cluster_library(self.fluid, 65536, self.rng)
        self.kit = segment.move_kit(self.fluid, [1.0, 1.0, 0.8, 0.8], library, ln_K)

    def flux(self, kind, honest=True, ln_activity=0.0):
        trial = segment.new_trial(self.rng)
        changes, chances = one_move_each(
            self.ions, self.kit, trial, self.configurations, kind, honest, ln_activity
        )
        return changes, self.weights * chances


@pytest.fixture(scope="module")
def small():
    return {units: SmallFluid(units) for units in (1, 2)}


def standard_errors_from_zero(values):
    return abs(values.mean()) / (values.std() / math.sqrt(len(values)))


def test_each_move_at_fixed_N_has_as_much_flux_up_in_energy_as_down(small):
    def imbalance(kind, honest):
        changes, flux = small[2].flux(kind, honest)
        assert (flux > 0).mean() > 0.02
        return standard_errors_from_zero(np.sign(changes) * flux)

    assert all(imbalance(kind, True) < 4 for kind in range(moves.HOP + 1))
    # The controls: without its Hastings ratio, or its test of the way back, a move must fail.
    assert imbalance(moves.HOP, False) > 10 and imbalance(moves.TRANSLATE, False) > 10


def test_each_insertion_has_as_much_flux_as_its_removal(small):
    def imbalance(kind, honest):
        up = small[1].flux(kind, honest, -9.0)[1] * math.exp(-9.0)
        down = small[2].flux(kind + 1, honest, 9.0)[1] * math.exp(-18.0)
        assert down.std() / down.mean() / math.sqrt(len(down)) < 0.01
        return standard_errors_from_zero(up - down)

    assert imbalance(moves.INSERT_CLUSTER, True) < 4 and imbalance(moves.INSERT_IONS, True) < 4
    assert imbalance(moves.INSERT_CLUSTER, False) > 10


def test_the_walk_in_N_matches_plain_averages(small):
    run = partition_function(2, 0.5, 4.0, 2, 0.003, windows=2)
    for units, plain in small.items():
        error = math.hypot(run.ln_Q_error[units], plain.weights.std() / plain.weights.mean() / 1224)
        assert abs(run.ln_Q[units] - math.log(plain.weights.mean())) < 4 * error


@pytest.mark.parametrize("row", REFERENCE["canonical"], ids=lambda row: f"z={row['z']}")
def test_energies_match_the_reference(row):
    run = simulate(row["z"], row["T"], row["rho"], row["ions"])
    assert run.converged and run.energy_error <= 1e-3 * abs(run.energy)
    assert abs(run.energy - row["energy"]) < 4 * math.hypot(run.energy_error, row["energy_error"])
    assert run.mole_fractions.sum() == pytest.approx(1)


@pytest.mark.parametrize("row", REFERENCE["partition"], ids=lambda row: f"z={row['z']}")
def test_ln_Q_matches_the_reference(row):
    errors = np.array(row["ln_Q_error"])
    run = partition_function(
        row["z"], row["T"], row["box"], len(errors) - 1, max(errors[-1] / 2, 2e-3)
    )
    assert (np.abs(run.ln_Q - row["ln_Q"]) <= 4 * np.hypot(run.ln_Q_error, errors)).all()


def test_ln_Q_matches_feassts_test():
    run = partition_function(1, 0.0478995, 12, 2, 0.01)
    assert run.ln_Q[1:] == pytest.approx([28.09, 56.12], abs=0.09)


@pytest.mark.parametrize(
    ("rho", "energy", "osmotic"),
    [
        (0.00959, 0.2739, 0.9445),
        (0.0393, 0.4341, 0.9774),
        (0.0924, 0.5516, 1.094),
        (0.1819, 0.6511, 1.346),
    ],
)
def test_rasaiah_card_and_valleau_1972(rho, energy, osmotic):
    """Their values are good to about 1%."""
    run = simulate(1, 1 / 1.68, rho, 216, 1.5e-3)
    assert -run.energy == pytest.approx(energy, rel=0.012)
    assert abs(run.osmotic_coefficient - osmotic) < 3 * math.hypot(
        run.osmotic_coefficient_error, 0.005 * osmotic
    )


@pytest.mark.parametrize("z", [1, 3, 4])
def test_one_cold_unit_in_a_large_box_is_a_cluster(z):
    run, K = partition_function(z, 0.015, 40, 1, 0.005), clustermc.association_constant(z, z, 0.015)
    assert abs(run.ln_Q[1] - math.log(40**3) - K.ln_K) < 4 * run.ln_Q_error[1] + 3e-3  # Its images.


def test_energy_moments_carry_ln_Q_to_a_nearby_temperature():
    run, colder = (partition_function(2, T, 6, 4, 0.02) for T in (0.2, 0.19))
    carried, error = run.ln_Q_at(0.19)
    assert (np.abs(carried - colder.ln_Q) <= 4 * np.hypot(error, colder.ln_Q_error)).all()
    assert colder.ln_Q[-1] - run.ln_Q[-1] > 0.5
    with pytest.raises(InputError, match="energy moments"):
        run.ln_Q_at(0.15)


def test_hot_ions_are_hard_spheres():
    """Carnahan and Starling's pressure, and the contact value of g that gives it."""
    run, packing = simulate(1, 30, 0.5, 108, 0.05), 0.5 * math.pi / 6
    exact = (1 + packing + packing**2 - packing**3) / (1 - packing) ** 3
    assert (
        abs(run.osmotic_coefficient - run.energy / 3 - exact)
        < 4 * run.osmotic_coefficient_error
        < 0.05 * exact
    )
    first_bin = run.g[:, 0] @ [1 / 4, 1 / 2, 1 / 4]  # g falls by 1.5% from contact to its middle.
    assert first_bin == pytest.approx(
        0.985 * (exact - 1) / (4 * packing), abs=3 * run.g_error[1, 0]
    )
    assert run.g[:, -25:].mean(axis=1) == pytest.approx(1, abs=0.03)


def test_clusters_are_bound_by_distance_up_to_their_charge():
    """The first cation has three anions near. The furthest of them goes to the second instead."""
    x = [0, 1, -1.1, 2.6, 1.3, 7]
    positions = np.column_stack([x, [0, 0, 0, 0.9, 0.9, 0], np.zeros(6)])
    ions, units = segment.load(Fluid(2, 1, 20.0, 2), segment.first_state(positions / 20), 2)
    for bond_length, expected in (2.0, [0, 1, 2, 3]), (1.05, [1, 3, 2, 0]):
        counts = np.zeros(4)
        structure.count_clusters(ions, units, bond_length, counts)
        assert counts.tolist() == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "measure",
    [
        lambda loose, seed: [
            (getattr(run, name), getattr(run, f"{name}_error"))
            for run in [simulate(2, 0.15, 0.05, 24, 1e-2 if loose else 2e-4, seed)]
            for name in ("energy", "osmotic_coefficient")
        ],
        lambda loose, seed: [
            (run.ln_Q[-1], run.ln_Q_error[-1])
            for run in [partition_function(1, 0.1, 5, 4, 0.1 if loose else 1.5e-3, seed)]
        ],
    ],
    ids=["canonical", "walk in N"],
)
def test_two_standard_errors_cover_the_truth(measure):
    truth = np.array(measure(False, 1000))[:, 0]
    found, errors = np.moveaxis([measure(True, seed) for seed in range(150)], 2, 0)
    covered = np.mean(np.abs(found - truth) < 2 * errors, axis=0)
    assert (covered >= 0.9).all() and (covered <= 0.99).all(), covered
    assert (np.mean(np.abs(found - truth) < errors, axis=0) < 0.9).all()  # The control.


def test_a_seed_gives_the_same_bits_on_any_threads_or_executor():
    with ThreadPoolExecutor(3) as pool:
        ways = [{"threads": 1}, {"threads": 5}, {"executor": pool}]
        runs = [simulate(2, 0.2, 0.05, 30, 1e-2, **way) for way in ways]
        walks = [partition_function(1, 0.2, 5, 4, 0.2, windows=2, chains=8, **way) for way in ways]
    assert len({run.energy for run in runs}) == len({walk.ln_Q[-1] for walk in walks}) == 1
    assert simulate(2, 0.2, 0.05, 30, 1e-2, seed=1).energy != runs[0].energy


def test_a_killed_run_resumes_and_extends_to_the_bits_of_an_unbroken_one(tmp_path, monkeypatch):
    unbroken = simulate(2, 0.2, 0.05, 30, 1.5e-3)
    line = (
        f"-m clustermc simulate --z 2 --T 0.2 --rho 0.05 --ions 30 --rtol 1e-5 --checkpoint "
        f"{tmp_path}"
    )
    with subprocess.Popen([sys.executable, *line.split()]) as process:
        while len(list(tmp_path.glob("*/[!.]*"))) < 40 and process.poll() is None:
            time.sleep(0.005)
        os.kill(process.pid, signal.SIGKILL)
    saved, performed, perform = {path.name for path in tmp_path.glob("*/*")}, [], runner.perform
    monkeypatch.setattr(runner, "perform", lambda t, n: (performed.append(t.key), perform(t, n))[1])
    assert simulate(2, 0.2, 0.05, 30, 1e-2, checkpoint=tmp_path).moves < unbroken.moves
    assert simulate(2, 0.2, 0.05, 30, 1.5e-3, checkpoint=tmp_path).energy == unbroken.energy
    assert len(saved) >= 40 and not saved & set(performed) and len(set(performed)) == len(performed)


def test_a_run_that_has_not_equilibrated_says_so():
    with pytest.warns(ConvergenceWarning, match="not equilibrated"):
        run = simulate(3, 0.03, 0.05, 200, 0.5, max_seconds=1e-3)
    assert not run.converged and "NOT CONVERGED" in repr(run)


def test_a_walk_with_too_few_round_trips_says_so_and_gives_no_critical_point(monkeypatch):
    from clustermc.simulation import chains, flat_histogram

    results = []
    monkeypatch.setattr(chains.Resources, "report", lambda self, ratio: results.append(ratio))
    monkeypatch.setattr(chains.Resources, "time_is_up", property(lambda self: bool(results)))
    monkeypatch.setattr(flat_histogram, "_FIRST_SWEEPS", 10)
    with pytest.warns(ConvergenceWarning, match="too few round trips"):
        run = partition_function(1, 0.05, 8, 50, 1, windows=1, chains=8)
    with pytest.raises(clustermc.NotConvergedError, match="round trips"):
        run.critical_point()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: simulate(1, 0.2, 0.05, 121), "multiple of 2, such as 120 or 122"),
        (lambda: simulate(1, 0.2, 1.5, 120), "past close packing"),
        (lambda: simulate(1, 0.2, 1.35, 120), "no cubic lattice"),
        (lambda: simulate(1, 0.2, 0.5, 10), "too small.*more ions"),
        (lambda: simulate(1, 0.2, 1e-12, 120), "too large.*fewer ions"),
        (lambda: simulate(7, 0.2, 0.05), "z must"),
        (lambda: simulate(1, 0.2, 0.05, 10**6), "ions must"),
        (lambda: partition_function(1, 0.2, 2, 1), "too small"),
        (lambda: clustermc.critical_run(1, 5), "too small"),
        (lambda: clustermc.critical_run(1, 50), "too large"),
        (lambda: partition_function(1, 0.2, 5, 100), "past close packing"),
        (lambda: partition_function(1, 0.2, 5, 3, windows=4), "windows"),
    ],
)
def test_bad_input_is_a_typed_error(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_the_command_takes_real_units_and_writes_frames_that_ase_reads(run):
    flags = (
        "--kelvin 298.15 --dielectric 78.38 --a-nm 0.5 --salt-molarity 0.1 --ions 30 --rtol 0.01"
    )
    found = run(f"clustermc simulate --z 2 {flags} --json --xyz f.xyz --plot g.png").json
    assert found["T"] == pytest.approx(5 / 7.1506 / 2, rel=1e-4)
    assert found["rho"] == pytest.approx(0.3 * 6.02214e23 * 5e-9**3, rel=1e-5)
    frames = ase.io.read("f.xyz", ":")
    assert len(frames) == 16 and frames[0].get_initial_charges()[:3].tolist() == [2, -1, -1]
    assert np.sort(frames[3].get_all_distances(mic=True), axis=None)[30] >= 1 - 1e-5
    assert Path("g.png").read_bytes().startswith(b"\x89PNG")


def test_walks_are_stored_and_added_to(run):
    line = "clustermc partition --z 1 --box 5 --max-units 2 --atol 0.2 --output runs.h5 --json"
    first = run(f"{line} --T 0.3").json
    assert run(f"{line} --T 0.2").refuses("--force") and run(f"{line} --T 0.2 --extend").status == 0
    stored = clustermc.load_simulations("runs.h5").runs
    assert len(stored) == 2 and stored["z1_box5_T0.3"].ln_Q.tolist() == first["ln_Q"]
    with pytest.raises(clustermc.TableError, match="not a clustermc file of simulations"):
        clustermc.load_simulations(ROOT / "tests/fixtures/version_1.h5")


def test_ising_matching_finds_a_planted_critical_point():
    """ln P is Ising's at 1.02 times the run's T, and its barrier grows below that."""
    N = np.arange(201.0)
    m = (N - 90) / 40
    mean = -20 * N - 6 * m**2
    ln_Q = -((m**2 - 1) ** 2) * (0.158 * m**2 + 0.776) + 3 * N + (1 / 1.02 - 1) * mean
    match = transition.match_ising(Distribution(ln_Q, mean, 0 * N, 0 * N))
    assert match.ratio == pytest.approx(1.02, abs=5e-4) and abs(match.mixing) < 0.01
    assert match.probabilities @ N == pytest.approx(90, abs=0.1)


@pytest.mark.parametrize("row", PUBLISHED["simulation"], ids=lambda row: f"z={row['z']}")
def test_the_shipped_runs_match_the_published_critical_points(row):
    point = clustermc.load_simulations().critical_point(row["z"])
    assert point.box >= 12 and point.T == pytest.approx(row["T"], rel=0.03)
    assert point.rho == pytest.approx(row["rho"], rel=0.15)


def test_the_shipped_runs_give_z_4_in_two_boxes_and_its_coexistence():
    runs = clustermc.load_simulations()
    small, large = (runs.critical_point(4, box) for box in runs.boxes(4))
    assert large.T == runs.critical_point(4).T == pytest.approx(small.T, rel=0.03)
    assert max(small.T_error, large.T_error) < 0.01 * large.T
    curve = runs.coexistence_curve(4)
    assert (curve[0].box, curve[-1].box) == (large.box, small.box)  # The larger holds less liquid.
    assert (
        curve[-1].rho_vapor
        < curve[0].rho_vapor
        < large.rho
        < curve[0].rho_liquid
        < curve[-1].rho_liquid
    )
    with pytest.raises(clustermc.OutsideTableError, match="simulate-critical"):
        runs.critical_point(5)
    doubtful = runs.with_run(replace(next(iter(runs.runs.values())), z=5, problem="too short"))
    with pytest.raises(clustermc.NotConvergedError, match="too short"):
        doubtful.critical_point(5)


def test_stored_runs_are_analysed_without_numba():
    loaded = modules_loaded_by("import clustermc; clustermc.load_simulations().critical_point(4)")
    assert "clustermc.simulation" in loaded and "numba" not in loaded


def test_the_integrators_do_not_load_the_fluids_kernels():
    loaded = modules_loaded_by(
        "import clustermc; clustermc.association_constant(3, 3, 0.05, 3, 0.01)"
    )
    assert "numba" in loaded and not loaded & {"clustermc.kernels.fluid", "clustermc.kernels.zones"}


def test_dask_gives_the_local_bits():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        remote = simulate(2, 0.2, 0.05, 30, 1e-2, executor=client)
    assert remote.energy == simulate(2, 0.2, 0.05, 30, 1e-2).energy


@pytest.mark.slow
def test_one_command_goes_from_a_poor_guess_to_the_critical_point(run):
    line = (
        "clustermc simulate-critical --z 3 --box 9 --T 0.047 --rtol 0.01 --output r.h5 --plot m.png"
    )
    found, shipped = run(f"{line} --json").json, clustermc.load_simulations().critical_point(3)
    assert found["T"] == pytest.approx(shipped.T, rel=0.04) and found["run_T"] < 0.044
    assert run("clustermc simulations r.h5 --z 3 --json").json["T"] == found["T"]


def test_a_version_1_file_of_simulations_opens_whole():
    """The fixture must never be regenerated: it stands for the files that users hold."""
    (run,) = clustermc.load_simulations(
        ROOT / "tests/fixtures/simulations_version_1.h5"
    ).runs.values()
    expected = REFERENCE["partition"][0]
    errors = np.hypot(run.ln_Q_error, expected["ln_Q_error"])
    assert run.converged and (np.abs(run.ln_Q - expected["ln_Q"]) <= 4 * errors).all()
