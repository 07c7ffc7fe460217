from fractions import Fraction

import mpmath
import numpy as np
import pytest
from numpy.polynomial import polynomial
from support import INDEPENDENT, PUBLISHED, label

import clustermc
from clustermc import association_constant, low_temperature_series, pade_table


@pytest.mark.parametrize("row", INDEPENDENT["series"], ids=label)
def test_series_match_the_independent_values(row):
    expected = row["coefficients"]
    series = low_temperature_series(row["m"], row["z"], len(expected) - 1)
    if row["m"] <= 2:
        assert series == [Fraction(term) for term in expected]
    else:
        assert series == pytest.approx(expected, rel=1e-8)


def test_the_tetramer_series_matches_the_published_one():
    assert low_temperature_series(3, 3, 7) == pytest.approx(PUBLISHED["I33_series"], rel=1e-5)


@pytest.mark.parametrize(("m", "z"), [(1, 1), (2, 2.5), (2, 4)])
def test_exact_series_to_order_20_sum_to_the_integral(m, z):
    T = 0.001
    series = low_temperature_series(m, z, 20)
    assert all(isinstance(term, Fraction) for term in series)
    total = sum(float(term) * T**j for j, term in enumerate(series))
    assert total == pytest.approx(association_constant(m, z, T, 5).I, rel=1e-10)


@pytest.mark.parametrize(
    ("m", "z", "order", "T", "rtol", "too_few"),
    [
        (3, 4, 10, 0.005, 5e-7, 3),
        (4, 4, 4, 0.003, 4e-6, 4),
        (4, 5, 4, 0.002, 1e-5, 2),
        (5, 5, 2, 0.001, 1e-3, 1),
        (6, 6, 1, 0.001, 3e-4, 1),
    ],
)
def test_series_sum_to_the_monte_carlo_integral(m, z, order, T, rtol, too_few):
    """An asymptotic series misses by less than its last term; with too few terms it must not."""
    series, K = low_temperature_series(m, z, order), association_constant(m, z, T, 3, rtol)
    allowed = 4 * rtol + abs(series[-1]) * T**order
    assert abs(polynomial.polyval(T, series) - K.I) < allowed
    assert abs(polynomial.polyval(T, series[:too_few]) - K.I) > allowed


def test_an_order_beyond_the_limit_is_refused():
    with pytest.raises(clustermc.InputError, match="series order"):
        low_temperature_series(4, 4, 30)


def test_pade_approximants_match_mpmath():
    series = PUBLISHED["I33_series"]
    table = pade_table(series)
    assert len(table) == 8 * 9 // 2
    for L, M in (5, 2), (6, 1), (2, 5):
        numerator, denominator = mpmath.pade(list(map(mpmath.mpf, series)), L, M)
        assert table[f"[{L}/{M}]"].numerator == pytest.approx(np.array(numerator, float))
        assert table[f"[{L}/{M}]"].denominator == pytest.approx(np.array(denominator, float))


def test_poles_are_flagged_only_in_range():
    geometric = [20.0**j for j in range(3)]
    assert pade_table(geometric, T_max=0.1)["[1/1]"].poles == pytest.approx([0.05])
    assert not pade_table(geometric, T_max=0.04)["[1/1]"].poles.size


def test_a_fit_of_noisy_data_has_an_honest_chi_squared_and_covariance():
    rng, T = np.random.default_rng(0), np.linspace(0.02, 0.1, 60)
    series, errors = [1, 4, 150, 0, 0, 0, 0, 0], np.full(60, 1e-3)
    truth = polynomial.polyval(T, [*series, 1e8, -5e8])
    fits = [
        clustermc.fit_polynomial(series, T, rng.normal(truth, errors), errors) for _ in range(200)
    ]
    assert np.mean([fit.chi_squared for fit in fits]) == pytest.approx(49, rel=0.05)
    scatter = np.std([fit.chebyshev for fit in fits], axis=0)
    assert scatter == pytest.approx(np.sqrt(np.diag(fits[0].covariance)), rel=0.2)
    with pytest.raises(clustermc.OutsideTableError):
        fits[0](0.11)


@pytest.mark.parametrize("T", [0.002, 0.013, 0.031, 0.047, 0.066, 0.083, 0.1])
@pytest.mark.parametrize(("name", "diameter"), [("as_defined", 1), ("point_satellites", 0)])
def test_the_fits_of_table_one_reproduce_their_integrals(tables, name, diameter, T):
    coefficients = tables.tetramer_fits[name].fit.coefficients
    K = association_constant(3, 3, T, "0.196/T", 2e-5, satellite_diameter=diameter)
    assert len(coefficients) == 19
    assert polynomial.polyval(T, coefficients) == pytest.approx(K.I, rel=3e-4)


def test_the_published_curve_is_the_one_for_point_satellites(tables):
    T = np.linspace(0, 0.08, 81)
    printed = polynomial.polyval(T, PUBLISHED["I33_series"] + PUBLISHED["I33_fit_j8_to_j18"])
    assert tables.tetramer_fits["point_satellites"].fit(T) == pytest.approx(printed, rel=5e-3)
    assert tables.tetramer_fits["as_defined"].fit(T) != pytest.approx(printed, rel=5e-3)


@pytest.fixture
def tetramer_data(tables):
    curve = tables.tetramer_fits["as_defined"]
    T = curve.nodes.T
    return curve.series, T, curve.I(T), curve.I(T) * curve.nodes.ln_K_error


@pytest.mark.lengthy
def test_the_posterior_is_converged_tied_free_of_poles_and_reproducible(tables, tetramer_data):
    posterior, again = (clustermc.rational_posterior(*tetramer_data, seed=3) for _ in range(2))
    assert np.array_equal(posterior.numerators, again.numerators)
    assert posterior.steps >= 100 * posterior.autocorrelation_time
    T = np.linspace(0.003, 0.1, 500)
    assert (polynomial.polyval(T, posterior.denominators.T) > 0).all()
    slopes = posterior.numerators[:, 1] - posterior.denominators[:, 1]
    assert slopes == pytest.approx(tetramer_data[0][1])
    (low, _, high), I = posterior.band(T), tables.tetramer_fits["as_defined"].I(T)
    assert np.mean((low < I) & (high > I)) > 0.9
    assert (high / low).max() < 1.01


def test_a_short_posterior_chain_is_refused(tetramer_data):
    with pytest.raises(clustermc.NotConvergedError, match="autocorrelation"):
        clustermc.rational_posterior(*tetramer_data, max_steps=100)
