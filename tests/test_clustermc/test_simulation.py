import math
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ase.io
import distributed
import numpy as np
import pytest
from support import RASAIAH_CARD_VALLEAU, modules_loaded_by, reference

import clustermc
from clustermc import ConvergenceWarning, InputError, partition_function, simulate
from clustermc.kernels.fluid.columns import VISITS
from clustermc.running import runner
from clustermc.running.resources import Resources
from clustermc.simulation import effort, flat_histogram
from clustermc.simulation.history import History

REFERENCE = reference("simulation")
SIZES = reference("sizes")


@pytest.mark.parametrize(
    "row", REFERENCE["canonical"] + SIZES["canonical"], ids=lambda row: f"z={row['z']}"
)
def test_energies_match_the_reference(row):
    run = simulate(row["z"], row["T"], row["rho"], row["ions"], size_ratio=row.get("size_ratio", 1))
    assert run.converged and run.energy_error <= 1e-3 * abs(run.energy)
    assert abs(run.energy - row["energy"]) < 4 * math.hypot(run.energy_error, row["energy_error"])
    assert run.mole_fractions.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "row", REFERENCE["partition"] + SIZES["partition"], ids=lambda row: f"z={row['z']}"
)
def test_ln_Q_matches_the_reference(row):
    errors = np.array(row["ln_Q_error"])
    run = partition_function(
        row["z"],
        row["T"],
        row["box"],
        len(errors) - 1,
        max(errors[-1] / 2, 2e-3),
        size_ratio=row.get("size_ratio", 1),
    )
    assert (np.abs(run.ln_Q - row["ln_Q"]) <= 4 * np.hypot(run.ln_Q_error, errors)).all()


def test_ln_Q_matches_feassts_test():
    run = partition_function(1, 0.0478995, 12, 2, 0.01)
    assert run.ln_Q[1:] == pytest.approx([28.09, 56.12], abs=0.09)


@pytest.mark.parametrize(("rho", "energy", "osmotic"), RASAIAH_CARD_VALLEAU)
def test_rasaiah_card_and_valleau_1972(rho, energy, osmotic):
    """Their values are good to 1.2%."""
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


@pytest.mark.slow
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


def canonical(seed, chains, rtol=4e-3):
    run = simulate(2, 0.15, 0.05, 24, rtol, seed, chains=chains)
    return [
        (run.energy, run.energy_error),
        (run.osmotic_coefficient, run.osmotic_coefficient_error),
    ]


def walk_in_N(seed, chains, rtol=4e-3):
    run = partition_function(1, 0.1, 5, 4, 5 * rtol, seed, chains=chains)
    return [(run.ln_Q[-1], run.ln_Q_error[-1])]


@pytest.mark.slow
def test_errors_are_honest_where_round_trips_end_a_walk_in_unequal_windows():
    def walk(seed, chains, atol):
        run = partition_function(1, 0.1, 4, 12, atol, seed, chains=chains, windows=3)
        return run.ln_Q[-1], run.ln_Q_error[-1]

    truth, truth_error = walk(1000, 16, 0.0075)
    found, errors = np.transpose([walk(seed, 8, 0.1) for seed in range(150)])
    assert 0.92 <= np.mean(np.abs(found - truth) < 2 * errors) <= 0.99
    assert found.std() == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.1)
    assert abs(found.mean() - truth) < 2.5 * math.hypot(truth_error, found.std() / 150**0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "chains", "seeds"),
    [(canonical, 8, 150), (canonical, 16, 150), (walk_in_N, 8, 600), (walk_in_N, 16, 370)],
)
def test_errors_are_honest_where_the_tolerance_ends_the_run(measure, chains, seeds):
    truth = np.array(measure(1000, 16, 3e-4))[:, 0]
    found, errors = np.moveaxis([measure(seed, chains) for seed in range(seeds)], 2, 0)
    misses = np.abs(found - truth) / errors
    covered = np.mean(misses < 2, axis=0)
    assert (covered >= 0.92).all() and (covered <= 0.995).all(), covered
    assert (np.sqrt(np.mean(misses**2, axis=0)) < 1.08).all()
    assert (np.mean(misses < 1, axis=0) < 0.9).all()  # The control.


def test_a_size_ratio_and_its_inverse_are_one_fluid_at_z_1():
    small, large = (simulate(1, 0.15, 0.1, 40, 2e-3, size_ratio=s) for s in (1 / 3, 3))
    for name in "energy", "osmotic_coefficient":
        error = math.hypot(*(getattr(run, f"{name}_error") for run in (small, large)))
        assert abs(getattr(small, name) - getattr(large, name)) < 4 * error
    assert not small.g[2, small.r < 1.45].any() and small.g[0, small.r < 1.45].any()
    assert not large.g[0, large.r < 1.45].any()


@pytest.mark.parametrize(
    ("z", "size_ratio"),
    [pytest.param(2, 1, marks=pytest.mark.lengthy), pytest.param(3, 2.5, marks=pytest.mark.slow)],
)
def test_the_virial_pressure_is_the_slope_of_ln_Q_in_the_volume(z, size_ratio):
    ions, volume, step = 4 * (z + 1), 160.0, 0.1
    run = simulate(z, 0.25, ions / volume, ions, 1e-2, size_ratio=size_ratio, osmotic_atol=4e-3)
    small, large = (
        partition_function(
            z, 0.25, (volume * math.exp(s)) ** (1 / 3), 4, 0.01, size_ratio=size_ratio
        )
        for s in (-step, step)
    )
    slope = (large.ln_Q[-1] - small.ln_Q[-1]) / (2 * step * ions)
    error = math.hypot(large.ln_Q_error[-1], small.ln_Q_error[-1]) / (2 * step * ions)
    assert abs(run.osmotic_coefficient - slope) < 4 * math.hypot(
        error, run.osmotic_coefficient_error
    )


def test_a_dilute_salt_obeys_the_limiting_law_once_the_box_is_corrected_for():
    T, rho = 2.0, 1e-4
    kappa, found = (
        math.sqrt(4 * math.pi * rho / T),
        clustermc.simulate_activity(1, T, rho, 40, 3e-4),
    )
    expected = -kappa / (2 * T * (1 + kappa)) + 4 * math.pi / 3 * rho
    assert abs(found.ln_gamma - expected) < 4 * found.ln_gamma_error + 2e-4 < found.box_correction
    run = simulate(1, T, rho, 40, 1e-2)
    assert run.energy - run.energy_box_shift == pytest.approx(
        expected, abs=4 * run.energy_error + 5e-4
    )


@pytest.mark.slow
def test_activity_and_virial_pressure_obey_gibbs_and_duhem():
    """d ln gamma = d phi + (phi - 1) d ln rho, by Simpson's rule."""
    densities, fluid = [0.02, 0.04, 0.08], {"z": 2, "T": 0.3, "ions": 60, "size_ratio": 2}
    runs = [simulate(rho=rho, rtol=1e-2, osmotic_atol=3e-3, **fluid) for rho in densities]
    phi = np.array([run.osmotic_coefficient - run.energy_box_shift / 3 for run in runs])
    weights = math.log(2) / 3 * np.array([1, 4, 1])
    expected = phi[2] - phi[0] + weights @ (phi - 1)
    low, high = (clustermc.simulate_activity(rho=rho, atol=3e-3, **fluid) for rho in densities[::2])
    errors = [low.ln_gamma_error, high.ln_gamma_error]
    errors += list(
        (weights + np.array([-1, 0, 1])) * [run.osmotic_coefficient_error for run in runs]
    )
    assert abs(high.ln_gamma - low.ln_gamma - expected) < 3 * np.linalg.norm(errors) < 0.03


def test_a_chemist_gets_the_activity_from_two_diameters(run):
    line = "clustermc activity --kelvin 298.15 --salt-molarity 0.1 --ions 30 --atol 0.01 --json"
    found = run(f"{line} --charges +2,-1 --cation-angstrom 7 --anion-angstrom 3.5").json
    assert (found["size_ratio"], found["a_angstrom"], found["dielectric"]) == (2, 5.25, 78.38)
    mirror = run(f"{line} --charges +1,-2 --cation-angstrom 3.5 --anion-angstrom 7")
    assert mirror.json["gamma"] == found["gamma"] and "reversed" in mirror.err
    assert found["gamma"] == pytest.approx(0.518, rel=0.08)  # That measured for CaCl2.


def test_a_budget_cuts_a_round_short_and_strict_makes_that_a_failure(run):
    line = "clustermc simulate --z 1 --T 0.2 --rho 0.05 --ions 4000 --max-seconds 0.01 --json"
    with warnings.catch_warnings(action="always"):
        lenient, strict = run(line), run(f"{line} --strict")
    assert lenient.json["moves"] < 20 * 4000 * 16 and "--max-seconds" in lenient.err
    assert strict.status == 1 and '"converged": false' in strict.out
    with pytest.raises(clustermc.NotConvergedError, match="time ran out"):
        partition_function(1, 0.1, 60, 2000, max_seconds=0.01)


@pytest.mark.lengthy
def test_a_dense_window_gets_more_moves_and_ln_Q_is_that_of_one_window():
    split, whole = (
        partition_function(2, 0.08, 5, 16, 0.15, seed, chains=8, windows=seed) for seed in (4, 1)
    )
    visits = [split.histogram[:, low + 1 : high, VISITS].mean() for low, high in split.windows]
    assert visits[-1] > 3 * visits[0]
    assert (
        np.abs(split.ln_Q - whole.ln_Q) <= 3 * np.hypot(split.ln_Q_error, whole.ln_Q_error)
    ).all()


def test_a_wrong_first_bias_costs_moves_and_leaves_ln_Q_alone(monkeypatch):
    def walk(seed):
        return partition_function(2, 0.08, 6, 10, 0.05, seed, chains=16, windows=2)

    usual, first_bias = walk(0), flat_histogram._first_bias
    for seed, miss in enumerate([-6, 6], 1):  # In each step of N.
        monkeypatch.setattr(flat_histogram, "_first_bias", lambda *a, m=miss: first_bias(*a) + m)
        run = walk(seed)
        errors = np.hypot(run.ln_Q_error, usual.ln_Q_error)
        assert run.converged and (np.abs(run.ln_Q - usual.ln_Q) <= 3 * errors).all()


@pytest.mark.parametrize(("earlier", "kept"), [(0, 17), (25, 19), (50, 20), (1000, 20)])
def test_tuning_counts_toward_the_fifth_that_is_discarded(earlier, kept):
    history = History(earlier)
    for _ in range(20):
        history.add({"tally": np.full((1, 1, 2), 10.0)})
    assert history.kept()["tally"][0, 0, 0] == 10 * kept


def test_min_moves_are_made_and_spread_evenly():
    run = partition_function(1, 0.2, 5, 12, 1, chains=8, windows=3, min_moves=5e6)
    visits = [run.histogram[:, low + 1 : high, VISITS].sum() for low, high in run.windows]
    assert 5e6 <= run.moves < 6.5e6 and max(visits) < 1.5 * min(visits)


def test_the_windows_shares_give_the_least_variance_in_a_given_time():
    ions, per_trip, importance = np.array([[20, 200, 400], [1e3, 4e3, 3e4], [0.5, 1, 0.4]])
    chosen = effort.shares(ions, 1e4 * per_trip, np.full(3, 1e4), 8, importance)

    def cost(shares):
        return np.sum(importance**2 * per_trip / shares) * (shares @ (ions + 150))

    others = chosen * np.random.default_rng(0).lognormal(0, 0.1, (100, 3))
    assert cost(chosen) < min(map(cost, others))
    assert effort.shares(ions, 1e4 * per_trip, np.array([2, 1e4, 1e4]), 8, importance)[0] > 2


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
    from clustermc.simulation import flat_histogram

    results = []
    monkeypatch.setattr(Resources, "report", lambda self, ratio: results.append(ratio))
    monkeypatch.setattr(Resources, "time_is_up", property(lambda self: bool(results)))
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
        (lambda: simulate(1, 0.2, 0.05, size_ratio=7), "size_ratio must"),
        (lambda: clustermc.simulate_activity(1, 0.2, 0.05, 4), "at least 16 ions"),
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
    assert found["pressure_Pa_error"] / found["pressure_Pa"] == pytest.approx(
        found["osmotic_coefficient_error"] / found["osmotic_coefficient"]
    )
    assert found["T"] == pytest.approx(5 / 7.1506 / 2, rel=1e-4)
    assert found["rho"] == pytest.approx(0.3 * 6.02214e23 * 5e-9**3, rel=1e-5)
    frames = ase.io.read("f.xyz", ":")
    assert len(frames) == 16 and frames[0].get_initial_charges()[:3].tolist() == [2, -1, -1]
    assert np.sort(frames[3].get_all_distances(mic=True), axis=None)[30] >= 1 - 1e-5
    assert Path("g.png").read_bytes().startswith(b"\x89PNG")


def test_the_integrators_do_not_load_the_fluids_kernels():
    loaded = modules_loaded_by(
        "import clustermc; clustermc.association_constant(3, 3, 0.05, 3, 0.01)"
    )
    assert "numba" in loaded and not loaded & {"clustermc.kernels.fluid", "clustermc.kernels.zones"}


@pytest.mark.lengthy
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


@pytest.mark.lengthy
def test_the_walk_meets_the_test_that_feasst_has_for_a_2_1_salt():
    """Its published values, for diameters 1.3 and 0.7, and their stated errors."""
    run = partition_function(2, 0.125, 15, 5, atol=0.01, size_ratio=1.3 / 0.7)
    ln_P = run.ln_Q - 23.82 * np.arange(6)
    misses = ln_P - np.logaddexp.reduce(ln_P) - [-6.70, -3.65, -2.12, -1.365, -1.134, -1.290]
    assert (np.abs(misses) < np.linspace(0.09, 0.03, 6)).all(), misses
