import importlib
import inspect
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.extending import is_jitted
from scipy.stats import qmc
from support import ROOT, python

import clustermc.kernels
from clustermc import Cluster
from clustermc.integrators import proposal, rqmc, sobol
from clustermc.integrators.interface import Integral
from clustermc.kernels import ahead, compile, compilers, lanes, simd_math, transport
from clustermc.support.numerics import clock
from clustermc.support.storage import files


@pytest.mark.parametrize(
    ("ours", "exact", "x"),
    [
        (simd_math.exp, np.exp, np.linspace(-600, 600, 9973)),
        (simd_math.log, np.log, np.geomspace(1e-17, 1e3, 9973)),
        (simd_math.rsqrt, lambda x: x**-0.5, np.geomspace(1e-30, 1e30, 9973)),
        (simd_math.arccos, np.arccos, np.linspace(-1, 1, 9973)),
        (simd_math.sincos, lambda x: np.c_[np.sin(x), np.cos(x)], np.linspace(0, 2 * np.pi, 9973)),
    ],
)
def test_elementary_functions_match_numpy(ours, exact, x):
    values = numba.njit(lambda x: [ours(each) for each in x])(x)
    relative = ours in (simd_math.exp, simd_math.rsqrt)
    np.testing.assert_allclose(values, exact(x), rtol=2e-12, atol=0 if relative else 2e-12)


def test_the_direction_numbers_give_scipys_points():
    numbers, points = sobol.direction_numbers(), np.zeros((1, 15), dtype=np.int64)
    for column in range(12):
        points = np.vstack([points, points ^ numbers[:, column]])
    expected = qmc.Sobol(15, scramble=False).random_base2(12)
    assert np.array_equal(np.unique(points / 2.0**52, axis=0), np.unique(expected, axis=0))


@pytest.mark.parametrize("m", [3, 4, 6])
def test_samples_keep_clear_of_the_cores_and_put_the_outermost_first(m):
    rng, cluster = np.random.default_rng(0), Cluster(m, m, 1.2)
    mapping = proposal.fit(Integral(cluster, 0.1, 2.0), rng).mapping
    draws = transport.draw(mapping, sobol.random_shifts(1, 3 * m - 3, rng)[0], 32, positions=True)
    # An empty interval leaves a weight of rounding's size.
    positions = draws.positions.transpose(2, 0, 1)[draws.ln_weight > draws.ln_weight.max() - 25]
    assert len(positions) > 1000
    assert np.isfinite(Cluster(m, m, 1.2 - 1e-9).energy(positions)).all()
    assert (np.linalg.norm(positions, axis=-1).argmax(axis=1) == 0).all()


@pytest.mark.parametrize(
    ("cluster", "T", "R"),
    [
        (Cluster(3, 3), 0.003, 40),
        (Cluster(4, 3.3), 0.006, 20),
        (Cluster(4, 4), 0.001, 90),
        (Cluster(5, 5), 0.026, 4.4),
        (Cluster(5, 5), 0.03, 1.001),
        (Cluster(6, 6), 0.5, 9),
        (Cluster(6, 6, 1.3), 0.03, 2),
        (Cluster(6, 4), 0.02, 9),
    ],
    ids=str,
)
def test_single_precision_weighs_the_same_points_as_double_does(cluster, T, R):
    rng, integral = np.random.default_rng(0), Integral(cluster, T, R)
    shifts = sobol.random_shifts(1, 3 * cluster.m - 3, rng)
    heaviest = max(proposal.fit_regions(integral, rng), key=lambda fit: fit.ln_mean).mapping
    double, single = (
        transport.sum_weights(mapping, shifts, 0, 1024)[0]
        for mapping in (heaviest, transport.in_single_precision(heaviest))
    )
    assert 0 < abs(single / double - 1) < 2 * rqmc.single_precision_error(integral) < 1e-4


def test_a_long_run_in_single_precision_meets_the_legendre_sums():
    exact = clustermc.association_constant(4, 4, 0.03, 4.43, 1e-7)
    sampled = clustermc.association_constant(4, 4, 0.03, 4.43, 1e-5, "rqmc")
    assert any("float32" in str(signature) for signature in transport._sweep.signatures)
    assert sampled.converged and abs(sampled.ln_K - exact.ln_K) < 3 * sampled.ln_K_error


@pytest.mark.slow
def test_five_satellites_by_sampling_meet_their_legendre_sums_to_1e_5():
    exact = clustermc.association_constant(5, 5, 0.026, 4.4, 5e-6, "legendre")
    sampled = clustermc.association_constant(5, 5, 0.026, 4.4, 1e-5, "rqmc")
    assert exact.converged and abs(sampled.ln_K - exact.ln_K) < 3 * sampled.ln_K_error


def test_the_kernel_compiles_to_simd_with_no_libm_call_or_allocation(tmp_path):
    code = (
        "import clustermc; from clustermc.kernels.transport import _sweep\n"
        "clustermc.association_constant(3, 3, 0.05, 3.92, 1e-2, 'rqmc')\n"
        "print(*_sweep.inspect_llvm().values())"
    )
    module = python("-c", code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}).stdout
    kernel = re.search(r"^define [^\n]*@_ZN9clustermc[^\n]*_sweep.*?^}", module, re.S | re.M)[0]
    assert len(re.findall(r"= f(?:mul|add|sub) [a-z ]*<\d+ x double>", kernel)) > 300
    for operation in "sqrt", "floor":  # In every stage of the map, and in exp.
        assert len(re.findall(rf"@llvm.{operation}.v\d+f64", kernel)) >= 4
    assert not re.search(r"@(llvm\.)?(exp|log|sin|cos|acos|pow)\b|@NRT_MemInfo_alloc", kernel)


def test_whatever_a_kernel_calls_is_inlined():
    """A real call would make the bits depend on the cache, which the next test is slow to show."""
    called = set()
    for found in pkgutil.walk_packages(clustermc.kernels.__path__, "clustermc.kernels."):
        names = vars(importlib.import_module(found.name))
        scopes = [names, *(vars(each) for each in names.values() if inspect.ismodule(each))]
        for caller in filter(is_jitted, names.values()):
            if caller.__module__ == found.name:
                used = (scope.get(name) for scope in scopes for name in caller.__code__.co_names)
                called.update(filter(is_jitted, used))
    assert {"add_legendre", "potential"} <= {each.__name__ for each in called}
    assert [each.__name__ for each in called if not each.targetoptions.get("forceinline")] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [
        "regenerate('t.h5', force=True, z=3, z_min=3, T_min=0.03, T_max=0.06, cutoff=3.5, "
        "rtol=1e-3).tetramer_fits['as_defined'].nodes.ln_K.tolist()",
        "simulate(2, 0.2, 0.05, 30, 1e-2).energy",
    ],
    ids=["table", "simulation"],
)
def test_fresh_and_cached_kernels_give_the_same_bits(job, tmp_path):
    code = f"import clustermc; print(clustermc.{job})"
    options = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    fresh = python("-c", code, **options).stdout
    assert any(tmp_path.rglob("*.nbc"))
    assert python("-c", code, **options).stdout == fresh


@pytest.fixture
def installed_copy(tmp_path):
    """A copy of the package to tamper with, and a function that runs a small kernel from it."""
    shutil.copytree(ROOT / "clustermc", tmp_path / "clustermc", ignore=lambda *_: ["__pycache__"])
    kernels = tmp_path / "clustermc/kernels"
    (kernels / "inner.py").write_text("from .compile import helper\nf = helper(lambda: 1)\n")
    (kernels / "outer.py").write_text(
        "from .compile import kernel\nfrom .inner import f\n@kernel\ndef g():\n    return f()\n"
    )

    def value_and_cache_hits(**environment):
        code = "from clustermc.kernels.outer import g; print(g(), len(g.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": ""} | environment
        return python("-B", "-c", code, cwd=tmp_path, env=environment).stdout.split()

    return kernels, value_and_cache_hits


@pytest.mark.lengthy
def test_kernels_are_cached_until_a_helper_changes_or_the_cache_is_damaged(installed_copy):
    kernels, call = installed_copy
    assert [call(), call()] == [["1", "0"], ["1", "1"]]
    (kernels / "inner.py").write_text("from .compile import helper\nf = helper(lambda: 2)\n")
    assert call() == ["2", "0"]
    for damage in lambda code: code[:100], lambda code: code[:800] + bytes(4096) + code[4896:]:
        for path in kernels.rglob("*.nbc"):
            path.write_bytes(damage(path.read_bytes()))
        assert [call(), call()] == [["2", "0"], ["2", "1"]]


def test_compiling_is_announced_and_loading_is_not(installed_copy):
    code = "import gc; from clustermc.kernels.outer import g; g(); print(gc.isenabled())"
    options = {"cwd": installed_copy[0].parents[1], "env": os.environ | {"NUMBA_CACHE_DIR": ""}}
    first, second = (python("-B", "-c", code, **options) for _ in range(2))
    assert first.stderr.count("compiling") == 1 and first.stdout == "True\n"
    assert second.stderr == ""


@pytest.mark.slow
@pytest.mark.parametrize(
    "job", ["simulate(2, 0.3, 0.05, 30, 0.1", "partition_function(3, 0.3, 6, 2, 1"]
)
def test_a_second_process_compiles_all_of_a_simulation_but_its_moves(job, tmp_path):
    code = (
        f"import clustermc, gc, numba; clustermc.{job}, threads=2)\n"
        "kernels = [k for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher]\n"
        "own = [k for k in kernels if not k.targetoptions.get('no_cpython_wrapper')]\n"
        "print(*sorted(k.__name__ for k in own if k.stats.cache_misses))"
    )
    done = python("-c", code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.stdout.split() == ["advance", "refresh"]


@pytest.mark.lengthy
def test_the_public_cache_serves_if_numbas_private_classes_change(installed_copy):
    kernels, call = installed_copy
    source = kernels / "cache.py"
    source.write_text(source.read_text().replace("import FunctionCache", "import RenamedCache"))
    assert [call(), call()] == [["1", "0"], ["1", "1"]]
    for path in kernels.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:800].ljust(path.stat().st_size, b"\0"))
    assert call() == ["1", "0"]


def test_kernels_run_with_nowhere_to_cache(installed_copy):
    kernels, call = installed_copy
    blocked = kernels / "__pycache__"
    blocked.write_text("A file in the way stops root too, as permissions would not.")
    assert call(XDG_CACHE_HOME=str(blocked), HOME=str(blocked)) == ["1", "0"]


@numba.njit
def on_lanes(x, out):
    for first in range(0, len(x), lanes.WIDE):
        u = lanes.wide_load(x, first)
        sine, cosine = lanes.on_circle(u)
        lanes.store(out, (0, first), lanes.exp(u * 8.0 - 4.0))
        lanes.store(out, (1, first), lanes.log(u))
        lanes.store(out, (2, first), lanes.rsqrt(u + 1.0))
        lanes.store(out, (3, first), lanes.where(u < 0.5, sine, cosine))
        lanes.store(out, (4, first), lanes.wide_floats(lanes.total(u) / lanes.WIDE))


def test_vectors_of_single_precision_compute_what_numpy_does():
    x = np.random.default_rng(0).random(1024, np.float32)
    out, u = np.zeros((5, 1024), np.float32), x.astype(float)
    on_lanes(x, out)
    circle = np.where(u < 0.5, np.sin(2 * np.pi * u), np.cos(2 * np.pi * u))
    means = u.reshape(-1, lanes.WIDE).mean(axis=1).repeat(lanes.WIDE)
    expected = [np.exp(8 * u - 4), np.log(u), (u + 1) ** -0.5, circle, means]
    assert out == pytest.approx(np.array(expected), rel=1e-6, abs=1e-6)


def test_helpers_compile_without_numbas_private_option(monkeypatch):
    monkeypatch.setattr(compile, "_REFERENCE_COUNTS", "_gone")
    assert compile._without_reference_counts() == {}


def test_helpers_compile_if_numbas_private_steps_change(monkeypatch):
    monkeypatch.setattr(compilers, "_LATE_STEPS", ("_gone",))
    doubled = compile.helper(lambda x: 2 * x)
    assert numba.njit(lambda x: doubled(x))(4) == 8


def test_a_users_own_numba_code_never_meets_ours(monkeypatch):
    from numba.experimental import jitclass

    assert clustermc.simulate
    monkeypatch.setattr(clock, "pause", pytest.fail)

    @jitclass([("x", numba.float64)])
    class Point:
        def __init__(self, x):
            self.x = x

    assert Point(2.0).x == numba.njit(lambda: 2.0)()


@pytest.mark.lengthy
def test_kernels_compile_if_numbas_private_modules_are_gone(installed_copy):
    kernels, call = installed_copy
    source = kernels / "compilers.py"
    source.write_text(source.read_text().replace("untyped_passes", "renamed_passes"))
    assert call() == ["1", "0"]


def test_two_processes_that_cache_at_once_share_no_file(installed_copy):
    """The second finds the index as it was before the first wrote, and the first's index stays."""
    kernels = installed_copy[0]
    (kernels / "outer.py").write_text(
        "from .compile import kernel\n@kernel\ndef g(x):\n    return x + x\n"
    )
    options = {"cwd": kernels.parents[1], "env": os.environ | {"NUMBA_CACHE_DIR": ""}}
    start = "from clustermc.kernels.outer import g; "
    python("-B", "-c", start + "g(1)", **options)
    blind = "f = g._cache._cache_file; f._load_index = dict; f._save_index = id; "
    python("-B", "-c", start + blind + "g(1.5)", **options)
    assert (
        python("-B", "-c", start + "print(g(2), len(g.stats.cache_hits))", **options).stdout
        == "4 1\n"
    )


@pytest.mark.parametrize(
    ("name", "value"), [("executable", None), ("executable", "/opt/app"), ("frozen", True)]
)
def test_no_second_process_starts_from_what_is_no_python(monkeypatch, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("it started"))
    with ahead.compiling("pass", is_wanted=True) as wait:
        assert wait() is None


def test_the_second_process_is_as_isolated_as_the_first(tmp_path):
    inner = (
        "import clustermc; open('seen', 'w').write(f'{sys.flags.isolated} {clustermc.__file__}')"
    )
    code = f"from clustermc.kernels.ahead import compiling\nwith compiling({inner!r}, 1) as w: w()"
    python("-I", "-c", code, cwd=tmp_path)
    assert (tmp_path / "seen").read_text() == f"1 {clustermc.__file__}"


def test_a_second_process_that_hangs_is_given_up_and_none_starts_twice(monkeypatch, tmp_path):
    monkeypatch.setattr(ahead, "_PATIENCE", 0.1)
    with ahead.compiling(
        f"import time; time.sleep(20); open({str(tmp_path / 'end')!r}, 'w')", True
    ) as wait:
        wait()
    assert not (tmp_path / "end").exists()
    monkeypatch.setattr(ahead, "_asked", set())
    monkeypatch.setattr(ahead.cache, "directory", lambda _: tmp_path)
    assert [ahead.needs_compiling("series") for _ in range(2)] == [True, False]


def test_a_folder_that_refuses_files_is_tried_once(monkeypatch, tmp_path):
    tries = []

    def refuse(path, *_):
        tries.append(path)
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(clustermc.OutputError, match="denied"):
        patch.setattr(Path, "open", refuse)
        files.check_writable(tmp_path / "a", force=False)
    assert len(tries) == 1
