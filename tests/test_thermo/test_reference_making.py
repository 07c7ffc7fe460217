"""Gathering states, fitting an equation to them, and their files."""

from dataclasses import replace

import numpy as np
import pytest
from support import ROOT

import clustermc
import thermo
from clustermc.states.table import StateColumns

FIXTURES = ROOT / "tests/fixtures"
GATHER = "clustermc gather --z 2 --size-ratio 1.5 --T-min 0.5 --rho-max 0.05 --moves 1e5"


@pytest.mark.lengthy
def test_a_user_makes_the_equation_of_their_own_fluid(run):
    assert run(f"{GATHER} --states 3 --held-out 0 --json").json[0]["states"] == 3
    assert run("clustermc-thermo fit-reference states.h5").refuses("has 3 converged states")
    assert run(f"{GATHER} --states 24").refuses("--force")
    first = clustermc.load_states("states.h5").of_fluid(2).states.rows()
    assert run(f"{GATHER} --states 24 --held-out 2 --extend").status == 0
    rows = clustermc.load_states("states.h5").of_fluid(2).states.rows()
    assert all(row in rows for row in first) and len({row["seed"] for row in rows}) == 26

    [fit] = run(
        "clustermc-thermo fit-reference states.h5 --output mine.h5 --plot a.png --json"
    ).json
    assert set(fit["summary"]["test"]) == {"held out", "left out"}
    assert np.mean(fit["misses"]["meets_goal"]) > 0.9
    fluid = thermo.ReferenceFluid(2, "mine.h5")
    state, fresh = (
        fluid.state(0.7, 0.03),
        clustermc.simulate(2, 0.7, 0.03, 240, 3e-3, size_ratio=1.5),
    )
    assert state.energy == pytest.approx(fresh.energy - fresh.energy_box_shift, rel=0.012)
    miss = state.osmotic_coefficient - (fresh.osmotic_coefficient - fresh.energy_box_shift / 3)
    assert abs(miss) < 3 * np.hypot(
        state.osmotic_coefficient_error, fresh.osmotic_coefficient_error
    )
    assert (
        run("clustermc-thermo state --z 2 --T 0.7 --rho 0.03 --equation mine.h5 --json").json[
            "energy"
        ]
        == state.energy
    )
    with pytest.raises(thermo.NoCriticalPointError):
        fluid.critical_point()
    for flag, gap in (
        ("--T-min 0.2", "T from 0.2 to 0.5"),
        ("--rho-max 0.1", "rho from 0.05 to 0.1"),
    ):
        assert run(f"clustermc-thermo fit-reference states.h5 {flag}").refuses(gap)


def test_a_hole_in_the_states_is_named():
    states = clustermc.load_states()
    fluid = states.of_fluid(1)
    kept = [row for row in fluid.states.rows() if row["T"] < 0.3 or row["rho"] < 0.1]
    holed = replace(states, fluids={fluid.name: replace(fluid, states=StateColumns.of(kept))})
    with pytest.raises(
        thermo.InputError, match=r"no state with T from 0\.[3-9].* rho from 0\.1.* to 0.6"
    ):
        thermo.fit_reference(1, holed, T_min=0.07)


@pytest.mark.slow
@pytest.mark.parametrize("z", [1, 2, 3, 4])
def test_the_shipped_equation_is_the_fit_of_the_shipped_states(z):
    T, rho = [0.04, 0.055, 0.1, 1], [0.55, 0.01, 0.2, 0.05]
    again = thermo.ReferenceFluid(z, thermo.fit_reference(z).equations).state(T, rho)
    shipped = thermo.ReferenceFluid(z).state(T, rho)
    assert (np.abs(again.ln_gamma - shipped.ln_gamma) < 0.1 * shipped.ln_gamma_error).all()


def test_files_of_format_version_1_open():
    states = clustermc.load_states(FIXTURES / "states_version_1.h5")
    held = states.of_fluid(1).states
    state = thermo.ReferenceFluid(1, FIXTURES / "reference_version_1.h5").state(held.T, held.rho)
    assert len(held.T) == len(states.columns()["seed"]) >= 120
    assert np.median(np.abs(state.energy / (held.energy - held.box_shift) - 1)) < 0.002
    fluid = thermo.ReferenceFluid(1, FIXTURES / "reference_version_1.h5")
    assert fluid.state(0.06, 0.1).ln_gamma == pytest.approx(-8.3344180162, abs=1e-9)
    assert 0 < fluid.coexistence(0.04).rho_liquid_error < 0.01


def test_an_equation_of_format_version_2_opens():
    fluid = thermo.ReferenceFluid(1, FIXTURES / "reference_version_2.h5")
    assert fluid.state(0.06, 0.001).energy == pytest.approx(-7.683881, abs=1e-6)
    assert 0 < fluid.coexistence(0.04).rho_liquid_error < 0.01


@pytest.mark.slow
def test_a_cold_dense_state_is_that_of_a_fluid_cooled_from_a_hot_one():
    cooled = clustermc.simulate(
        4, 0.027, 0.6, 160, 3e-4, seed=7, chains=8, cooled_from=0.1, max_seconds=None
    )
    fitted = thermo.ReferenceFluid(4).state(0.027, 0.6)
    miss = fitted.energy - (cooled.energy - cooled.energy_box_shift)
    assert abs(miss) < 3 * np.hypot(cooled.energy_error, fitted.energy_error), miss
