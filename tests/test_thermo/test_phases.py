"""Uniform states, coexistence, the spinodal and the k-loci."""

import math

import numpy as np
import pytest

import thermo
from thermo import Model


@pytest.mark.parametrize("z", [1, 3])
def test_dilute_states_follow_the_limiting_law(z):
    state = Model(z, theory="DH").state(0.3, 1e-12)
    x = math.sqrt(4 * math.pi * 1e-12 / 0.3)
    assert state.kappa == pytest.approx(x)
    assert math.log(state.mean_activity_coefficient) == pytest.approx(-x / (2 * 0.3), rel=1e-4)
    assert 1 - state.osmotic_coefficient == pytest.approx(x / (6 * 0.3), rel=1e-4)


@pytest.mark.parametrize("z", [1, 2, 3, 4])
def test_states_broadcast_and_agree_by_rho_and_by_x(tables, z):
    model, T, rho = Model(z), np.array([[0.06], [0.07]]), np.geomspace(1e-12, 0.3, 12)
    states = model.state(T, rho)
    assert states.mole_fractions.shape == (2, 12, z + 2)
    assert states.mole_fractions.sum(axis=-1) == pytest.approx(1)
    assert model.state(T, x=states.x).rho == pytest.approx(states.rho, rel=1e-9)
    cation, anion, dimer = np.log(states.densities[0, 0, :3])
    assert dimer - cation - anion == pytest.approx(tables.ln_K(1, z, 0.06), abs=1e-3)
    above, below = (model.state(T, rho * f).pressure for f in (1 + 1e-5, 1 - 1e-5))
    assert states.compressibility == pytest.approx(2e-5 / (above - below), rel=1e-6)


@pytest.mark.parametrize(
    "options", [{"z": z} for z in (1, 2, 3, 4)] + [{"z": 2, "theory": "DHBjCI"}]
)
def test_coexisting_phases_are_distinct_and_in_equilibrium(options):
    model = Model(**options)
    point, T = model.critical_point(), model.temperatures_below_critical(60, 0.45)
    curve, spinodal = model.coexistence(T), model.spinodal(T)
    densities = curve.rho_vapor, spinodal.rho_vapor, spinodal.rho_liquid, curve.rho_liquid
    assert 1 - T[0] / point.T == pytest.approx(1e-8, rel=1e-6)
    assert (curve.rho_vapor < point.rho).all() and (curve.rho_liquid > point.rho).all()
    assert (np.diff(densities, axis=0)[:, :8] > 0).all()
    assert curve.liquid.pressure == pytest.approx(curve.vapor.pressure, rel=1e-7)
    jumps = curve.liquid.chemical_potentials - curve.vapor.chemical_potentials
    np.testing.assert_allclose(jumps, -np.outer(curve.galvani, model.fluid.charges), atol=1e-8)
    assert (np.abs(curve.galvani) < 1e-9).all() == (options["z"] == 1)
    assert (curve.unphysical == (curve.rho_liquid > math.sqrt(2))).all()
    assert curve.unphysical.any() == ("theory" in options)


@pytest.mark.parametrize("z", [1, 3])
def test_beta_is_one_half(z):
    model, t = Model(z), np.geomspace(1e-8, 1e-4, 9)
    curve = model.coexistence(model.critical_point().T * (1 - t))
    slopes = np.diff(np.log(curve.rho_liquid - curve.rho_vapor)) / np.diff(np.log(t))
    assert slopes == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("z", [2, 3])
def test_debye_hueckel_galvani_potential_and_spinodal(z):
    model, T = Model(z, theory="DH"), np.linspace(0.02, 0.0624, 12)
    curve, spinodal = model.coexistence(T), model.spinodal(T)
    assert curve.galvani == pytest.approx((1 - 1 / z) * np.log(curve.rho_liquid / curve.rho_vapor))
    for x in spinodal.vapor.x, spinodal.liquid.x:
        assert x / (4 * (1 + x) ** 2) == pytest.approx(T, rel=1e-8)


def test_debye_hueckel_loci_and_their_terminations():
    """With s = x / (4 T (1 + x)^2), p' = 1 - s and rho p'' = -s (1 - x) / (2 (1 + x))."""
    model = Model(1, theory="DH")
    straight = model.k_locus(1, T_max=0.2)
    assert straight.rho == pytest.approx(straight.T / (4 * math.pi)) and not straight.termination
    for k in 0.7, 1.2:

        def T_on_locus(x, k=k):
            return x / (4 * (1 + x) ** 2) * (1 + (1 - x) / (2 * (1 + x) * (k - 1)))

        locus = model.k_locus(k)
        assert T_on_locus(np.sqrt(4 * math.pi * locus.rho / locus.T)) == pytest.approx(locus.T)
        hottest = T_on_locus(np.geomspace(0.1, 10, 100_000)).max()
        assert locus.termination[0] == pytest.approx(hottest, rel=1e-7)


def test_a_locus_of_the_full_theory_holds_the_maxima():
    model = Model(3)
    locus = model.k_locus(2)
    T, rho = locus.T[len(locus.T) // 3], locus.rho[len(locus.T) // 3]
    assert model.state(T, rho * np.array([0.999, 1, 1.001])).compressibility.argmax() == 1


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda model: model.coexistence([0.04, 0.05]), thermo.SupercriticalError, "below Tc"),
        (lambda model: model.coexistence(0.001), thermo.OutsideTableError, "--T-min"),
        (lambda model: model.state(0.5, 0.1), thermo.OutsideTableError, "--T-max"),
        (lambda model: model.state(0.05, 5), thermo.InputError, "free volume"),
        (lambda model: model.state(0.05, x=50), thermo.NotConvergedError, "give rho"),
        (lambda model: model.state(math.nan, 0.1), thermo.InputError, "T must"),
        (lambda model: model.state(0.05), thermo.InputError, "one of rho, x and ln_activity"),
        (lambda model: Model(7), thermo.OutsideTableError, "z <= 6"),
    ],
)
def test_failures_are_typed_and_say_what_to_change(call, error, cause):
    with pytest.raises(error, match=cause):
        call(Model(3))


@pytest.mark.parametrize("z", [1, 3])
def test_stability_changes_at_the_coexistence_curve_and_at_the_spinodal(z):
    model = Model(z)
    T = 0.95 * model.critical_point().T
    outer, inner = model.coexistence(T), model.spinodal(T)
    edges = outer.rho_vapor, inner.rho_vapor, inner.rho_liquid, outer.rho_liquid
    found = model.state(T, np.outer(edges, [0.999, 1.001])).stability.ravel().tolist()
    half = ["stable", "metastable", "metastable", "unstable"]
    assert found == half + half[::-1]
    assert (
        model.state(T, outer.rho_vapor).stability == model.state(0.07, 0.05).stability == "stable"
    )
