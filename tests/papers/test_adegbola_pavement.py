"""Adegbola & Yuan (2019): Tables 2 to 4 and 6, against values computed apart from degkit."""

import numpy as np
import pytest
from scipy import special

import degkit as dk

LIMITS = {"DMI": 6, "IRI": 2.17, "Rut depth": 9.5}
IN_2011 = {"DMI": 7.02, "IRI": 1.68, "Rut depth": 6.61}
JOINT = {  # shape, power, scale
    "DMI": (5.8902375, 1.0135362, 0.068288548),
    "IRI": (15.109933, 1.1015293, 0.005146315),
    "Rut depth": (12.782607, 0.65064128, 0.075924399),
}
SEPARATE = {  # shape, rate, power, log-likelihood
    "DMI": (5.8662034, 14.663403, 1.0159652, 2.5506103),
    "IRI": (14.674892, 195.12396, 1.1205067, 14.544164),
    "Rut depth": (13.246164, 13.264389, 0.63580407, 1.6807387),
}
# The first two columns are means of 400,000 paths, with standard errors of up to 0.003.
MEANS = [  # rule, clock running on from age 6, clock restarted, Table 6
    ("any", 2.516, 2.580, 2.63),
    (2, 4.641, 4.918, 4.99),
    ("all", 10.654, 5.941, 6.02),
    (["DMI", "IRI"], 4.641, 5.340, 5.44),
    (["DMI", "Rut depth"], 10.654, 5.518, 5.58),
    (["IRI", "Rut depth"], 10.654, 5.941, 6.02),
    (["DMI"], 2.516, 2.586, 2.64),
    (["IRI"], 4.641, 5.340, 5.44),
    (["Rut depth"], 10.654, 5.513, 5.57),
]


@pytest.fixture(scope="module")
def fit():
    return dk.MultivariateGammaProcess.fit(dk.datasets.ontario_pavement(), power="fit")


@pytest.fixture(scope="module")
def lives(fit):
    restarted = fit.remaining_life(LIMITS, age=0, level=IN_2011, paths=200_000, rng=0)
    return fit.remaining_life(LIMITS, paths=200_000, rng=0)["Ontario"], restarted


def test_joint_fit(fit):
    for name, margin in fit.model.margins.items():
        assert (margin.shape, margin.power, margin.scale) == pytest.approx(JOINT[name], rel=1e-5)
    pairs = fit.model.correlation[np.triu_indices(3, 1)]
    assert pairs == pytest.approx([0.59376019, 0.076458221, 0.31567989], rel=1e-5)
    assert fit.loglik == pytest.approx(20.442053, abs=1e-6)
    assert fit.model.step == 1
    assert fit.direction == {"DMI": -1, "IRI": 1, "Rut depth": 1}


def test_separate_fits_and_the_test_between_them(fit):
    for name, alone in fit.separate.items():
        assert (*alone.params.values(), alone.loglik) == pytest.approx(SEPARATE[name], rel=1e-5)
    verdict = fit.test_independence()
    gain = 20.442053 - sum(row[-1] for row in SEPARATE.values())
    assert (verdict.statistic, verdict.df) == (pytest.approx(2 * gain, abs=1e-5), 3)


def test_tables_2_to_4_as_printed(fit):
    def printed(models):
        return [(float(f"{m.shape:.3g}"), round(m.power, 2), round(m.scale, 2)) for m in models]

    table_2 = [(5.89, 1.01, 0.07), (15.1, 1.10, 0.01), (12.8, 0.65, 0.08)]
    table_4 = [(5.87, 1.02, 0.07), (14.7, 1.12, 0.01), (13.2, 0.64, 0.08)]
    assert printed(fit.model.margins.values()) == table_2
    assert fit.model.correlation[np.triu_indices(3, 1)].round(2).tolist() == [0.59, 0.08, 0.32]
    assert printed(alone.model for alone in fit.separate.values()) == table_4


@pytest.mark.parametrize(("rule", "running_on", "restarted", "published"), MEANS, ids=str)
def test_table_6(lives, rule, running_on, restarted, published):
    assert lives[0].under(rule).mean() == pytest.approx(running_on, abs=0.02)
    assert lives[1].under(rule).mean() == pytest.approx(restarted, abs=0.02)
    assert 0.04 < published - lives[1].under(rule).mean() < 0.11


def test_single_measures_are_exact(lives):
    for name, mean in {"DMI": 2.5171147, "IRI": 4.642147, "Rut depth": 10.659544}.items():
        assert lives[0].under(name).mean() == pytest.approx(mean, rel=1e-5)
        assert lives[0].under(name).mc_error == 0


@pytest.mark.parametrize(("step", "rounded"), [(1, 0.58), (0.25, 0.56), (0.05, 0.5), (0.01, 0.38)])
def test_a_shorter_step_ties_a_year_less(step, rounded):
    """On steady clocks a year's totals are as correlated as one step's, found by quadrature."""
    z, weights = special.roots_hermitenorm(150)
    weights, a, b = weights / weights.sum(), 5.89 * step, 15.11 * step
    other = 0.59 * z[:, None] + np.sqrt(1 - 0.59**2) * z
    x, y = (special.gammainccinv(k, special.ndtr(-score)) for k, score in ((a, z), (b, other)))
    expected = ((weights * x) @ y @ weights - a * b) / np.sqrt(a * b)
    assert round(expected, 2) == rounded

    margins = {
        "DMI": dk.GammaProcess(shape=5.89, rate=1),
        "IRI": dk.GammaProcess(shape=15.11, rate=1),
    }
    model = dk.MultivariateGammaProcess(margins=margins, correlation=0.59, step=step)
    year = model.simulate([1], units=40_000, rng=0).readings
    assert np.corrcoef(year["DMI"], year["IRI"])[0, 1] == pytest.approx(expected, abs=0.015)
