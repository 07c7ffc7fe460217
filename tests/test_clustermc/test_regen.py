"""Regeneration, with real processes wherever one is to be interrupted."""

import os
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from unittest.mock import Mock

import distributed
import numpy as np
import pytest
from support import ROOT, python

import clustermc
from clustermc import association_constant, load_tables, regenerate
from clustermc.errors import ClusterMCError
from clustermc.regen import splines
from clustermc.running import runner
from clustermc.running.checkpoint import Checkpoint
from clustermc.running.tasks import Task
from clustermc.tables.storage import as_tree

SMALL = {"z": 3, "z_min": 3, "T_min": 0.03, "T_max": 0.06, "cutoff": "3.5", "rtol": 1e-3}
FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in SMALL.items()]
SCRIPT = ROOT / "scripts/regen_assoc.py"


def digest(tables):
    return as_tree(tables)["sha256"]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return digest(regenerate(tmp_path_factory.mktemp("unbroken") / "table.h5", **SMALL))


@pytest.fixture
def target(tmp_path):
    """The path of an earlier, different table."""
    regenerate(tmp_path / "table.h5", z=1)
    return tmp_path / "table.h5"


@pytest.fixture
def start():
    """Start regen in a process that does not outlive the test."""
    processes = []

    def started(target, *flags):
        command = [sys.executable, SCRIPT, *FLAGS, f"--output={target}", "--force", *flags]
        processes.append(
            subprocess.Popen(
                command,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                # A shell's background jobs ignore SIGINT, and so would their children.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        )
        return processes[-1]

    yield started
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def performed(monkeypatch):
    """The tasks that this process performs."""
    tasks, perform = [], runner.perform
    monkeypatch.setattr(runner, "perform", lambda t, n: (tasks.append(t), perform(t, n))[1])
    return tasks


def saved(target):
    return {path.name for path in target.parent.glob("*.checkpoint/*/[!.]*")}


def wait_for_checkpoints(target, process, count=5):
    while len(saved(target)) < count:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)


@pytest.mark.parametrize("cutoff", ["optimal", "0.3/T", 2.0])
def test_each_cutoff_rule_is_interpolated_to_the_stated_accuracy(tmp_path, cutoff):
    tables = regenerate(tmp_path / "t.h5", z=2, z_min=2, T_min=0.02, T_max=0.11, cutoff=cutoff)
    for T in np.linspace(0.0203, 0.1097, 9):
        K = association_constant(2, 2, T, cutoff)
        assert tables.ln_K(2, 2, T) == pytest.approx(K.ln_K, abs=1e-6)
    assert digest(load_tables(tmp_path / "t.h5")) == digest(tables)


def test_nodes_that_beat_their_tolerance_do_not_spoil_the_fits_of_table_one(tmp_path):
    tables = regenerate(tmp_path / "t.h5", **SMALL | {"rtol": None})
    for curve in tables.tetramer_fits.values():
        assert curve.nodes.ln_K_error.max() > 100 * curve.nodes.ln_K_error.min()
        assert curve.fit.deviation < 1.2e-4


def test_threads_and_executors_change_no_number_but_a_seed_does(tmp_path, unbroken):
    with ThreadPoolExecutor(3) as pool:
        assert digest(regenerate(tmp_path / "a.h5", executor=pool, **SMALL)) == unbroken
        sampled = {"z": 1, "T_min": 0.04, "T_max": 0.05, "rtol": 1e-3, "shapes": True}
        ways = {"threads": 1}, {"executor": pool}, {"seed": 1}
        tables = [regenerate(tmp_path / "b.h5", force=True, **sampled, **way) for way in ways]
    alone, pooled, other = (each.curve(1, 1).shape.volume(0.045) for each in tables)
    assert alone == pooled != other


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_keeps_the_old_table_and_resumes(
    unbroken, target, start, performed, stop
):
    before, process = target.read_bytes(), start(target)
    wait_for_checkpoints(target, process)
    assert load_tables(target).settings.z == 1
    process.send_signal(stop)
    message = process.communicate()[1]
    assert process.returncode != 0 and target.read_bytes() == before
    assert stop == signal.SIGKILL or message.startswith("interrupted")
    finished = saved(target)
    assert digest(regenerate(target, force=True, **SMALL)) == unbroken
    assert not finished & {task.key for task in performed}
    assert os.listdir(target.parent) == [target.name]


@pytest.mark.parametrize("room", [1000, 50_000], ids=["for a checkpoint", "for the table"])
@pytest.mark.lengthy
def test_a_full_disk_keeps_the_old_table_and_resumes(unbroken, target, room):
    before = target.read_bytes()
    done = python(
        *("-B", SCRIPT, *FLAGS, f"--output={target}", "--force"),
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "cannot" in done.stderr
    assert target.read_bytes() == before and not list(target.parent.rglob("*.part"))
    assert digest(regenerate(target, force=True, **SMALL)) == unbroken


def test_foreign_and_damaged_checkpoints_are_never_mixed_in(unbroken, target):
    def interrupt(done, total):
        if done > 20:
            raise KeyboardInterrupt

    for changes in {}, {"seed": 7}, {"satellite_diameter": 0.5}:
        with pytest.raises(KeyboardInterrupt):
            regenerate(target, force=True, progress=interrupt, **SMALL | changes)
    for path in sorted(target.parent.glob("*.checkpoint/*/*"))[::3]:
        path.write_bytes(path.read_bytes().replace(b"1", b"2"))
    assert digest(regenerate(target, force=True, **SMALL)) == unbroken


@pytest.mark.lengthy
def test_runs_aimed_at_one_file_leave_one_whole_table(unbroken, target, start):
    processes = [start(target), start(target), start(target, "--seed=1")]
    while any(process.poll() is None for process in processes):
        assert load_tables(target).settings.z in (1, 3)
        time.sleep(0.3)
    assert [process.returncode for process in processes] == [0, 0, 0]
    result = load_tables(target)
    assert result.settings.seed == 1 or digest(result) == unbroken


def test_no_hdf5_lock_is_needed(target):
    """A reader or writer that asked for HDF5's lock would be refused while we hold it."""
    import fcntl

    with target.open("r+b") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        environment = os.environ | {"HDF5_USE_FILE_LOCKING": "TRUE"}
        python(SCRIPT, "--z=2", "--extend", f"--output={target}", env=environment)
    assert load_tables(target).settings.z == 2


def test_extending_adds_only_what_is_missing(tmp_path, performed):
    settings = {"T_min": 0.03, "T_max": 0.06, "cutoff": 3}
    whole = regenerate(tmp_path / "whole.h5", z=2, **settings)
    regenerate(tmp_path / "grown.h5", z=1, **settings)
    performed.clear()
    assert digest(regenerate(tmp_path / "grown.h5", z=2, extend=True)) == digest(whole)
    assert {t.arguments["cluster"][1] for t in performed if t.arguments["kind"] == "series"} == {2}
    with pytest.raises(clustermc.InputError, match="cannot extend"):
        regenerate(tmp_path / "grown.h5", z=3, seed=1, extend=True)


@pytest.mark.lengthy
def test_dask_gives_the_local_numbers_though_a_worker_is_killed(unbroken, target, start):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        process = start(target, f"--scheduler={cluster.scheduler_address}")
        wait_for_checkpoints(target, process)
        os.kill(victim, signal.SIGKILL)
        assert process.poll() is None
        assert process.wait(200) == 0, process.stderr.read()
        assert cluster.scheduler.n_tasks > 100
    assert digest(load_tables(target)) == unbroken


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--output table.h5", "--force"),
        ("--output nowhere/table.h5", "no folder"),
        ("--z 7", "z must be"),
        ("--T-min 0.1 --T-max 0.05", "--T-max"),
        ("--cutoff 0.1/T --T-max 0.2", "must exceed 1"),
        ("--extend", "no such file"),
        ("--cutoff 3 --T-min 0.05 --T-max 0.06 --posterior", "too narrow"),
    ],
)
def test_bad_flags_are_refused_before_any_work(run, target, performed, flags, cause):
    assert run(f"clustermc regen {flags}").refuses(cause)
    assert not performed


@pytest.mark.parametrize("count", range(2, 10))
def test_a_spline_through_few_nodes_is_exact_for_the_degree_that_they_allow(count):
    u, degree = np.linspace(-1, 0, count) ** 3, min(count - 1, 5)
    rows = splines.pieces(u, (u + 2) ** degree)
    assert np.polynomial.polynomial.polyval(0.01, rows.T) == pytest.approx(
        (u[:-1] + 2.01) ** degree
    )


def test_sigterm_during_the_clean_up_lets_it_end_and_says_so(run, monkeypatch):
    remove = Checkpoint.remove
    monkeypatch.setattr(
        Checkpoint, "remove", lambda self: (signal.raise_signal(signal.SIGTERM), remove(self))
    )
    assert "is complete" in run("clustermc regen --z 1 --output t.h5").err
    assert os.listdir() == ["t.h5"]


def test_a_run_killed_during_the_clean_up_is_finished_by_the_same_command(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "remove", lambda self: None)
        run("clustermc regen --z 1 --output t.h5")
    assert run("clustermc regen --z 1 --output t.h5").status == 0 and os.listdir() == ["t.h5"]


@pytest.fixture
def scheduler():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        yield cluster


@pytest.mark.lengthy
def test_a_scheduler_without_workers_is_reported(scheduler, target, start):
    process = start(target, f"--scheduler={scheduler.scheduler_address}", "--wait=1")
    warning, error = process.communicate(timeout=60)[1].splitlines()
    assert "waiting" in warning and "no workers" in error and process.returncode == 1


def test_a_worker_without_the_package_is_reported(scheduler, target, start):
    with distributed.Client(scheduler) as client:
        scheduler.scale(1)
        client.wait_for_workers(1)
        client.run(exec, "import sys; sys.modules['clustermc'] = None")
    process = start(target, f"--scheduler={scheduler.scheduler_address}")
    (error,) = process.communicate(timeout=60)[1].splitlines()
    assert "lacks clustermc" in error and process.returncode == 1


@pytest.mark.lengthy
def test_a_scheduler_that_stops_is_one_line(scheduler, target, start):
    scheduler.scale(1)
    scheduler.wait_for_workers(1)
    process = start(target, f"--scheduler={scheduler.scheduler_address}", "--rtol=1e-5")
    wait_for_checkpoints(target, process, 1)
    scheduler.close()
    *_, error = lines = process.communicate(timeout=90)[1].splitlines()
    assert len(lines) <= 2 and "has stopped" in error and saved(target)


def test_a_task_that_is_lost_with_the_last_worker_is_a_clear_error():
    lost = Future()
    lost.set_exception(CancelledError())
    client = Mock(status="running", nthreads=dict)
    client.get_executor().submit.return_value = lost
    with (
        pytest.warns(UserWarning, match="no workers"),
        pytest.raises(ClusterMCError, match=r"has stopped.*last worker.*resumes"),
    ):
        runner.Runner(None, 1, client).run([Task("math:sqrt", {}, 0)])


def test_what_another_run_adds_to_a_table_meanwhile_is_kept(tmp_path):
    path, others = tmp_path / "t.h5", [{"z": 2}]
    clustermc.regenerate(path, z=1, T_min=0.05, T_max=0.06, rtol=1e-2)

    def interfere(done, total):
        while others:
            clustermc.regenerate(path, extend=True, **others.pop())

    clustermc.regenerate(path, extend=True, shapes=True, progress=interfere)
    tables = clustermc.load_tables(path)
    assert len(tables.clusters) == 3 and all(curve.shape for curve in tables.clusters.values())
