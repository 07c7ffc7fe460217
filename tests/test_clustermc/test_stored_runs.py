"""Files of walks in N, and what follows from them."""

import itertools
import os
import re
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from filelock import SoftFileLock
from support import PUBLISHED, ROOT, modules_loaded_by, reference

import clustermc
from clustermc import partition_function
from clustermc.simulation import ising
from clustermc.simulation.distribution import Distribution
from clustermc.simulation.extrapolation import extrapolated
from clustermc.simulation.guesses import near_critical

REFERENCE = reference("simulation")


@pytest.fixture(scope="module")
def runs():
    return clustermc.load_simulations()


def test_walks_are_stored_and_added_to(run):
    line = "clustermc partition --z 1 --box 5 --max-units 2 --atol 0.2 --output runs.h5 --json"
    first = run(f"{line} --T 0.3").json
    assert run(f"{line} --T 0.2").refuses("--force") and run(f"{line} --T 0.2 --extend").status == 0
    stored = clustermc.load_simulations("runs.h5").runs
    assert len(stored) == 2 and stored["z1_box5_T0.3"].ln_Q.tolist() == first["ln_Q"]
    with pytest.raises(clustermc.TableError, match="not a clustermc file of simulations"):
        clustermc.load_simulations(ROOT / "tests/fixtures/version_1.h5")


def test_stored_runs_are_analysed_without_numba():
    loaded = modules_loaded_by("import clustermc; clustermc.load_simulations().critical_point(4)")
    assert "clustermc.simulation" in loaded and "numba" not in loaded


def test_a_version_1_file_of_simulations_opens_whole():
    """The fixture must never be regenerated: it stands for the files that users hold."""
    (run,) = clustermc.load_simulations(
        ROOT / "tests/fixtures/simulations_version_1.h5"
    ).runs.values()
    expected = REFERENCE["partition"][0]
    errors = np.hypot(run.ln_Q_error, expected["ln_Q_error"])
    assert run.converged and (np.abs(run.ln_Q - expected["ln_Q"]) <= 4 * errors).all()


def test_a_version_2_file_of_simulations_opens_whole():
    """It pools two runs of unequal ions, and must never be regenerated either."""
    held = clustermc.load_simulations(ROOT / "tests/fixtures/simulations_version_2.h5")
    run, expected = held.runs["z1_box5_T0.25_ratio4"], reference("sizes")["partition"][0]
    errors = np.hypot(run.ln_Q_error, expected["ln_Q_error"])
    assert run.seeds == [1, 2] and (np.abs(run.ln_Q - expected["ln_Q"]) <= 4 * errors).all()


def test_jobs_that_extend_one_file_at_once_lose_nothing(tmp_path):
    code = (
        "import sys, dataclasses, pathlib, clustermc.simulation.storage as s\n"
        f"held = s.load_simulations(r'{ROOT}/tests/fixtures/simulations_version_1.h5')\n"
        "(run,) = held.runs.values()\n"
        "for i in range(5):\n"
        "    s.add_run(pathlib.Path('r.h5'), dataclasses.replace(run, T=int(sys.argv[1]) + i / 10))"
    )
    jobs = [subprocess.Popen([sys.executable, "-c", code, job], cwd=tmp_path) for job in "123"]
    assert [job.wait() for job in jobs] == [0] * 3
    assert len(clustermc.load_simulations(tmp_path / "r.h5").runs) == 15
    assert [path.name for path in tmp_path.iterdir()] == ["r.h5"]


def test_independent_runs_are_pooled_and_others_leave_the_better():
    good, other = (partition_function(1, 0.2, 5, 4, 0.02, seed) for seed in (0, 1))
    held = clustermc.Simulations().with_run(good)
    (both,) = held.with_run(other).runs.values()
    assert both.seeds == [0, 1] and both.ln_Q_error[-1] < min(
        good.ln_Q_error[-1], other.ln_Q_error[-1]
    )
    assert (
        min(good.ln_Q[-1], other.ln_Q[-1]) - 3e-3
        < both.ln_Q[-1]
        < max(good.ln_Q[-1], other.ln_Q[-1]) + 3e-3
    )
    worse = {
        "share the seed 0": partition_function(1, 0.2, 5, 4, 0.5),
        "not both": replace(other, problem="short"),
    }
    for cause, run in worse.items():
        with pytest.warns(UserWarning, match=f"{cause}.*stored one is kept"):
            assert list(held.with_run(run).runs.values()) == [good]


@pytest.mark.parametrize("mixing", [0, -0.02, 0.015])
def test_ising_matching_finds_a_planted_critical_point_and_its_mixing(mixing):
    """N - mixing U has Ising's distribution at 1.02 times the run's T. U bends with N."""
    N = np.arange(301.0)
    energy = -20 * N + 0.02 * (N - 140) ** 2
    ordering = N - mixing * energy
    m = (ordering - ordering[140]) / (60 * np.gradient(ordering)[140])
    critical = -((m**2 - 1) ** 2) * (0.158 * m**2 + 0.776) + np.log(np.gradient(m)) + 3 * N
    at_run = Distribution(critical, energy, 0 * N, 0 * N).at(1 / 1.02)
    match = ising.match_ising(at_run)
    assert match.ratio == pytest.approx(1.02, abs=5e-4)
    assert match.mixing == pytest.approx(mixing, abs=1e-3)


@pytest.mark.parametrize("row", PUBLISHED["simulation"], ids=lambda row: f"z={row['z']}")
def test_the_shipped_runs_match_the_published_critical_points(row, runs):
    point = runs.critical_point(row["z"])
    assert point.box >= 12 and point.T == pytest.approx(row["T"], rel=0.01)
    assert point.rho == pytest.approx(row["rho"], rel=0.15)


def test_the_infinite_box_matches_the_published_one_at_z_1(runs):
    limit = runs.critical_limit(1)
    assert abs(limit.T - 0.04933) < min(2 * limit.T_error, 0.01 * limit.T)
    assert limit.T_error < 0.007 * limit.T
    assert -0.06 < runs.critical_point(1, 12).mixing < -0.02


def test_extrapolation_finds_a_planted_limit(runs):
    like = runs.critical_point(4, 12)
    points = [
        replace(like, box=L, T=0.03 + L ** (-1.52 / 0.63), rho=0.1 + L ** (-0.89 / 0.63))
        for L in (8, 12, 20)
    ]
    limit = extrapolated(points)
    assert (limit.T, limit.rho) == pytest.approx((0.03, 0.1))
    with pytest.raises(clustermc.OutsideTableError, match="3 boxes"):
        runs.critical_limit(1, size_ratio=0.25)


def test_the_shipped_runs_have_what_the_manual_says(runs):
    limit = runs.critical_limit(4)
    assert max(limit.boxes) >= 16 and limit.T_error < 0.015 * limit.T
    five = runs.critical_limit(5)
    assert five.T_error < 0.015 * five.T < 0.015 * limit.T
    six = runs.critical_point(6)
    assert six.T_error < 0.03 * six.T < 0.03 * five.T
    for z, ratio in (5, 1), (1, 0.25), (2, 0.5), (2, 2):  # The vapor's peak is whole.
        P = runs.critical_run(z, size_ratio=ratio).ising_match.probabilities
        assert P[0] < 0.02 * P[: len(P) // 4].max()
    unequal = runs.critical_point(1, size_ratio=0.25).T
    assert unequal == runs.critical_point(1, size_ratio=4).T < runs.critical_point(1).T
    assert runs.critical_point(2, size_ratio=0.5).T < runs.critical_point(2, size_ratio=2).T
    released = "z1_box12_T0.046 z1_box12_T0.0485 z2_box12_T0.046 z3_box12_T0.04 z4_box12_T0.033"
    assert {*released.split(), "z4_box14_T0.033"} <= runs.runs.keys()
    seeds = [
        (run.z, run.box, run.size_ratio, run.T, seed)
        for run in runs.runs.values()
        for seed in run.seeds
    ]
    assert len(set(seeds)) == len(seeds)
    for run in runs.runs.values():
        phases = run.coexistence()
        assert phases.rho_vapor < phases.rho_liquid


def test_there_is_no_coexistence_above_a_runs_own_Tc(runs):
    with pytest.raises(clustermc.OnePhaseError, match="one phase"):
        runs.coexistence(4, 0.0345)
    with pytest.raises(clustermc.OutsideTableError, match="simulate-critical"):
        runs.critical_point(7)
    doubtful = runs.with_run(replace(next(iter(runs.runs.values())), z=7, problem="too short"))
    with pytest.raises(clustermc.NotConvergedError, match="too short"):
        doubtful.critical_point(7)


@pytest.mark.parametrize("row", reference("vapor")["states"][::2], ids=lambda row: f"z={row['z']}")
def test_states_match_the_reference(row, runs):
    state = runs.runs[f"z{row['z']}_box12_T{row['T']}"].state(
        row["T"], ln_activity=row["ln_activity"]
    )
    assert state.rho == pytest.approx(row["rho"], rel=0.01, abs=3 * state.rho_error)
    assert state.pressure / state.T == pytest.approx(row["p_over_kT"], rel=0.02)
    again = runs.runs[f"z{row['z']}_box12_T{row['T']}"].state(row["T"], rho=state.rho)
    assert again.ln_activity == pytest.approx(row["ln_activity"], abs=1e-8)


def test_a_state_is_marked_between_the_phases_and_refused_beyond_the_run(run):
    line = "clustermc state --z 3 --T 0.039"
    assert (
        run(f"{line} --rho 0.12 --json").json["two_phase"]
        and "TWO PHASES" in run(f"{line} --rho 0.12").out
    )
    assert run(f"{line} --rho 0.6").refuses("denser") and run(f"{line}").refuses("--ln-activity")
    assert run("clustermc state --z 3 --T 0.06 --rho 0.01").refuses("6%")
    found = run(f"{line} --rho 0.002 --dielectric 4 --a-nm 0.5 --json").json
    ideal = 4000 * found["salt_mol_per_L"] * 8.314462618 * found["T_kelvin"]
    assert found["pressure_Pa"] == pytest.approx(found["osmotic_coefficient"] * ideal)


def test_a_k_locus_is_where_a_plain_scan_has_its_maximum(runs, run):
    near = runs.critical_run(2)
    locus = near.k_locus(1, points=2)
    ln_Q, N = near.ln_Q_at(locus.T[-1])[0], np.arange(near.max_units + 1)
    exponents = ln_Q + np.outer(near.ising_match.ln_activity + np.linspace(-1, 4, 20001), N)
    P = np.exp(exponents - exponents.max(axis=1, keepdims=True))
    mean, square = P @ N / P.sum(axis=1), P @ N**2 / P.sum(axis=1)
    best = mean[np.argmax((square - mean**2) / mean * (mean > 5))] * near.rho[1]
    assert locus.rho[-1] == pytest.approx(best, rel=0.01)
    found = run("clustermc-thermo loci --z 2 --k 0,1 --simulated --json --plot loci.png").json
    assert found["theory_k0"] == pytest.approx(0.18, abs=0.01) and len(found["rows"]) == 12


def near_Tc():
    held = clustermc.load_simulations().runs
    return [
        name
        for name, run in held.items()
        if abs(run.T / near_critical(run.z, run.size_ratio)[0] - 1) < 0.04
    ]


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=[] if n.startswith("z1_box12") else pytest.mark.slow)
        for n in near_Tc()
    ],
)
def test_the_ising_fit_has_one_minimum_from_any_start(runs, name):
    run = runs.runs[name]
    best, whole = run.ising_match, Distribution.of(run.histogram.sum(axis=0), run.reference)
    for shift, strength in itertools.product((-0.02, -0.003, 0.003, 0.02), (0, 10, 29)):
        other = ising.match_from(whole, best.ratio + shift, strength)
        assert other.ratio == pytest.approx(best.ratio, abs=2e-5), (shift, strength)


def with_chains(run, choose):
    """The run with the chains of each window taken in another order, or drawn again."""
    histogram = run.histogram.copy()
    for low, high in run.windows:
        histogram[:, low : high + 1] = run.histogram[choose(len(histogram)), low : high + 1]
    return replace(run, histogram=histogram)


def test_the_error_of_Tc_does_not_depend_on_the_order_of_the_chains(runs):
    run = runs.runs["z1_box12_T0.0485"]
    other = with_chains(run, np.random.default_rng(0).permutation).critical_point()
    assert other.T_error == pytest.approx(run.critical_point().T_error, rel=1e-3)
    assert runs.critical_point(1, 15, size_ratio=0.25).T == pytest.approx(0.04122, abs=4e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", near_Tc())
def test_the_errors_of_a_critical_point_are_those_of_a_bootstrap(runs, name):
    run, rng, found = runs.runs[name], np.random.default_rng(0), []
    for _ in range(80):
        again = with_chains(run, lambda count: rng.integers(count, size=count))
        whole = Distribution.of(again.histogram.sum(axis=0), run.reference)
        match = ising.match_from(whole, *run.ising_match.parameters[[0, 2]])
        found.append((match.ratio * run.T, match.probabilities @ run.rho))
    point, chains = run.critical_point(), len(run.histogram)
    scatter = np.std(found, axis=0) * (chains / (chains - 1)) ** 0.5
    assert point.T_error == pytest.approx(scatter[0], rel=0.3)
    assert 0.7 < point.rho_error / scatter[1] < 1.7


@pytest.mark.parametrize("state", ["--z 2 --T 0.0453 --rho 0.09", "--z 4 --T 0.032 --rho 0.05"])
def test_any_run_that_can_tell_marks_two_phases(run, state):
    assert run(f"clustermc state {state} --json").json["two_phase"] is True


def test_a_run_of_the_vapor_alone_says_that_it_cannot_tell(run):
    found = run(
        f"clustermc state {ROOT}/tests/reference/vapor_runs.h5 --z 3 --T 0.04 --rho 0.004 --json"
    )
    assert found.json["two_phase"] is None and "may lie between" in found.err
    assert run("clustermc state --z 3 --T 0.04 --rho 0.004 --json").json["two_phase"] is False


def test_a_box_that_gives_no_critical_point_is_not_dropped_in_silence(runs):
    spoilt = runs.runs | {"z4_box14_T0.033": replace(runs.runs["z4_box14_T0.033"], problem="short")}
    with pytest.warns(UserWarning, match="z4_box14.*short"):
        assert 14 not in clustermc.Simulations(spoilt).critical_limit(4).boxes


def test_each_shipped_run_has_the_settings_and_the_length_of_its_command(runs):
    lines = re.findall(
        r"\$\((?:CRITICAL\)|WALK\) build/simulations.h5) (.*)", (ROOT / "Makefile").read_text()
    )
    commands = [
        dict(zip(line.split()[::2], map(float, line.split()[1::2]), strict=True)) for line in lines
    ]
    by_seed = {flags["--seed"]: flags for flags in commands}
    assert len(by_seed) == len(commands)
    assert sorted(by_seed) == sorted(seed for run in runs.runs.values() for seed in run.seeds)
    for run in runs.runs.values():
        own = {"--z": run.z, "--box": run.box, "--T": run.T, "--max-units": run.max_units}
        own |= {"--size-ratio": run.size_ratio, "--windows": len(run.windows)}
        lines = [{"--size-ratio": 1} | by_seed[seed] for seed in run.seeds]
        for flags in lines:
            assert flags == flags | {name: own[name] for name in own.keys() & flags.keys()}
        if "--atol" in flags:
            assert run.converged and run.ln_Q_error.max() <= flags["--atol"]
        if "--rtol" in flags:
            assert run.moves > flags.get("--min-moves", 0)
            assert run.critical_point().T_error <= flags["--rtol"] * run.critical_point().T
        elif "--min-moves" in flags or "--atol" not in flags:
            assert run.moves == sum(flags["--min-moves"] for flags in lines)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.lengthy
def test_a_job_that_waits_for_a_lock_says_for_whom_stops_when_told_and_keeps_its_run(
    tmp_path, number
):
    line = "partition --z 1 --box 5 --T 0.3 --max-units 2 --atol 0.2 --output r.h5 --extend"
    command = [sys.executable, "-m", "clustermc", *line.split()]
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with SoftFileLock(tmp_path / ".r.h5.lock"):
        job = subprocess.Popen(
            command, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL), **options
        )
        assert f"waiting for process {os.getpid()} on" in job.stderr.readline()
        job.send_signal(number)
        assert "same command resumes" in job.communicate(timeout=30)[1] and job.returncode == 130
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.glob("r.h5.checkpoint/*/*")}
    assert subprocess.run(command, **options).returncode == 0 and (tmp_path / "r.h5").exists()
    assert saved and saved == {
        p: p.stat().st_mtime_ns for p in tmp_path.glob("r.h5.checkpoint/*/*")
    }
