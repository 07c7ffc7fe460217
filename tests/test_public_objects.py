"""What every public object owes its user: pickling, copying, threads, and NumPy's own types."""

import copy
import json
import pickle
import stat
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import modules_loaded_by

import clustermc
import thermo
from thermo import Model

WATER = {"dielectric": 78.38, "kelvin": 298.15}
OBJECTS = {
    "constant": lambda: clustermc.association_constant(2, 2, 0.05),
    "solution": lambda: clustermc.association_in_solution(
        1, clustermc.Solution(z=2, a_nm=0.4, **WATER)
    ),
    "cluster": lambda: clustermc.Cluster(4, 4),
    "study": lambda: clustermc.cutoff_study(2, 2, 0.05),
    "tables": clustermc.load_tables,
    "curve": lambda: clustermc.load_tables().curve(3, 3),
    "posterior": lambda: clustermc.load_tables().curve(3, 3).posterior,
    "units": lambda: thermo.RealUnits(1, 78.38, a_nm=0.4),
    "state": lambda: Model(2).state(0.06, [0.01, 0.1]),
    "critical": lambda: Model(4).critical_point(),
    "coexistence": lambda: Model(2).coexistence(0.04),
    "spinodal": lambda: Model(2).spinodal([0.03, 0.04]),
    "zone": lambda: clustermc.zone_screening(1, [[0, 0, 1]], [1, 2], 1e-2),
    "simulations": clustermc.load_simulations,
    "salt": lambda: thermo.salt_solution((2, -1), 6, [0, 0.1]),
    "fit": lambda: thermo.fit_contact_distance(1, 1, [0.1, 0.2], [0.778, 0.735]),
    "connected": lambda: clustermc.cluster_constant(1, 2, 2, 0.05, atol=0.1),
    "clusters": clustermc.load_clusters,
    "gas": lambda: thermo.ClusterGas(2),
    "vapor": lambda: thermo.ClusterGas(2).state(0.05, [1e-4, 1e-3]),
    "reference": lambda: thermo.ReferenceFluid(2),
    "reference state": lambda: thermo.ReferenceFluid(2).state([0.04, np.inf], [0.1, 0]),
    "reference phases": lambda: thermo.ReferenceFluid(2).coexistence(0.04),
    "reference critical": lambda: thermo.ReferenceFluid(2).critical_point(),
    "reference salt": lambda: thermo.salt_solution((2, -1), 6, [0, 0.1], theory="reference"),
    "states": clustermc.load_states,
    "locus": lambda: Model(1, theory="DH").k_locus(1.2),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_objects_survive_pickling_and_copying(name):
    original = OBJECTS[name]()
    for twin in pickle.loads(pickle.dumps(original)), copy.copy(original), copy.deepcopy(original):
        assert repr(twin) == repr(original)
    if hasattr(original, "as_dict"):
        assert json.loads(json.dumps(original.as_dict(), allow_nan=False)) == original.as_dict()


@pytest.mark.parametrize(
    "options", [{"z": 2}, {"z": 3, "source": "pade", "K_scale": 1.1}, {"z": 4, "a1": 1.02}]
)
def test_a_model_that_has_been_used_pickles(options):
    model = Model(**options)
    T = 0.9 * model.critical_point().T
    expected = model.coexistence(T).rho_liquid
    for twin in pickle.loads(pickle.dumps(model)), copy.deepcopy(model):
        assert twin.coexistence(T).rho_liquid == expected


def test_answers_depend_neither_on_earlier_calls_nor_on_other_threads():
    Tc = Model(3).critical_point().T
    temperatures = [0.02, 0.03, Tc * (1 - 1e-6), 0.025, Tc * 0.9998, 0.042]
    fresh = [Model(3).coexistence(T).rho_liquid for T in temperatures]
    for order in slice(None), slice(None, None, -1):
        with ThreadPoolExecutor(3) as pool:
            found = pool.map(Model(3).coexistence, temperatures[order])
        assert [phases.rho_liquid for phases in found] == fresh[order]


def test_numpy_and_pandas_values_count_as_the_numbers_that_they_hold(tables):
    K = clustermc.association_constant(np.array(2), np.int8(2), np.array(0.05), np.array(5.26))
    assert K == clustermc.association_constant(2, 2, 0.05, 5.26)
    single = {name: np.float32(value) for name, value in {"z": 2, "a_nm": 0.4, **WATER}.items()}
    double = {name: float(value) for name, value in single.items()}
    results = [
        clustermc.association_in_solution(1, clustermc.Solution(**s)) for s in (single, double)
    ]
    assert results[0].log10_K == results[1].log10_K
    units = thermo.RealUnits(1, 1, a_nm=0.28)
    assert units.salt_molarity(np.float32(0.5)) == units.salt_molarity(0.5)

    frame = pd.DataFrame({"m": [1, 3, 1], "z": [2, 3, 2], "T": [0.04, 0.05, 0.06]}, index=[7, 8, 9])
    rows = frame.itertuples(index=False)
    assert tables.ln_K(frame.m, frame.z, frame["T"]).tolist() == [tables.ln_K(*row) for row in rows]
    with pytest.raises(clustermc.InputError, match="shapes"):
        tables.ln_K([1, 2], [2, 2, 2], 0.05)


def test_a_fit_takes_lists():
    T = [0.02, 0.04, 0.06, 0.08]
    fit = clustermc.fit_polynomial([1, 2], T, [1 + 2 * t + 5 * t**2 for t in T], [1e-3] * 4)
    assert fit.coefficients[:3] == pytest.approx([1, 2, 5])
    with pytest.raises(clustermc.InputError, match="one length"):
        clustermc.fit_polynomial([1, 2], T, [1, 1], [1e-3] * 4)


@pytest.mark.parametrize("command", ["clustermc export", "clustermc-thermo critical --z 1"])
def test_replacing_a_file_keeps_its_link_and_its_mode(run, command):
    Path("real.csv").write_text("old")
    Path("real.csv").chmod(0o640)
    Path("link.csv").symlink_to("real.csv")
    assert run(f"{command} --output link.csv --force").status == 0
    assert Path("link.csv").is_symlink() and "," in Path("real.csv").read_text()
    assert stat.S_IMODE(Path("real.csv").stat().st_mode) == 0o640


@pytest.mark.parametrize("suffix", ["txt", "csv", pytest.param("json", marks=pytest.mark.slow)])
def test_a_long_curve_takes_little_more_memory_than_its_numbers(run, suffix):
    def peak(points):
        tracemalloc.start()
        line = f"clustermc-thermo coexistence --z 1 --points {points} --output x.{suffix} --force"
        assert run(line).status == 0
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    small, large = peak(4200), peak(8400)
    assert (large - small) / 4200 < 600  # Bytes for each point.


def test_reading_a_table_loads_no_fitting_code():
    loaded = modules_loaded_by("import clustermc; clustermc.load_tables().curve(3, 3).fit(0.05)")
    assert "clustermc.tables" in loaded and not loaded & {"clustermc.expansions", "scipy", "emcee"}
