"""A family of one's own works however its class is written, and each slip in it is explained."""

import dataclasses
import inspect
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import degkit as dk
from degkit.models.variants import models_by_name

DATA = dk.GammaProcess(shape=2, rate=4).simulate(range(8), 6, rng=0)

# The gamma process by its scale, so that GammaProcess can check every answer.
FORMULAS = {
    "increment_mean": lambda m, d: m.shape * d * m.size,
    "increment_std": lambda m, d: np.sqrt(m.shape * d) * m.size,
    "increment_logpdf": lambda m, x, d: stats.gamma.logpdf(x, m.shape * d, scale=m.size),
    "increment_logcdf": lambda m, x, d: stats.gamma.logcdf(x, m.shape * d, scale=m.size),
    "draw_increments": lambda m, d, rng: rng.gamma(m.shape * d, m.size),
}


def family(*, without=None, units=True, annotated=True, **more):
    """A new class, as a notebook cell would make it."""
    body = {name: formula for name, formula in FORMULAS.items() if name != without}
    body["shape"] = dk.parameter("α", "the shape", clock=1 if units else 0)
    body["size"] = dk.parameter("s", "the scale", damage=1 if units else 0)
    if annotated:
        body["__annotations__"] = {"shape": float, "size": float}
    return type("Mine", (dk.Process,), body | more)


class Offset(dk.GammaProcess):
    extra: float = dk.parameter("e", "more shape", clock=1)

    def increment_mean(self, d):
        return (self.shape + self.extra) * d / self.rate


@pytest.mark.parametrize(
    "make",
    [
        family,
        lambda: family(annotated=False),
        lambda: dataclass(frozen=True)(family()),
        lambda: dataclass(frozen=True, kw_only=True)(family()),
        lambda: dataclass(frozen=True, repr=False)(family()),
        lambda: dataclass(frozen=True, kw_only=True, repr=False)(family()),
        lambda: type("Child", (dataclass(frozen=True)(family()),), {}),
        lambda: dataclass(frozen=True)(type("Child", (family(),), {})),
    ],
)
def test_it_works_with_or_without_a_decorator(make):
    mine = make()
    fit, known = mine.fit(DATA), dk.GammaProcess.fit(DATA)
    assert fit.params == pytest.approx(
        {"shape": known.model.shape, "size": known.model.scale}, rel=1e-5
    )
    model = mine(shape=2, size=0.25)
    assert model.declarations["size"].symbol == "s"
    assert {model} == {dataclasses.replace(fit.model, shape=2, size=0.25)}
    assert model != mine(shape=2, size=1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.size = 1
    with pytest.raises(dk.InputError, match="size must be above 0"):
        mine(shape=2, size=-1)


def test_an_undecorated_class_shows_its_parameters():
    mine = family()
    assert repr(mine(shape=2, size=0.25)) == "Mine(shape=2, size=0.25, power=1)"
    assert set(inspect.signature(mine).parameters) == {"shape", "size", "power"}


def test_a_decorator_without_kw_only_still_allows_arguments_by_position():
    mine = dataclass(frozen=True)(family())
    assert mine(2, 0.25) == mine(2, size=0.25) == mine(shape=2, size=0.25)
    with pytest.raises(dk.InputError, match="by name"):
        mine(2, shape=3)


def test_a_subclass_that_adds_no_parameter_keeps_its_parents_constructor():
    class Labelled(dk.GammaProcess):
        label: str = "mine"

    assert Labelled(shape=1, scale=4).parameters == {"shape": 1, "rate": 0.25, "power": 1}
    assert type(Labelled.fit(DATA).model) is Labelled


def test_a_subclass_can_add_a_parameter():
    model = Offset(shape=1, rate=2, extra=3)
    assert model.mean(5) == 10
    assert pickle.loads(pickle.dumps(model)) == model


def test_a_subclass_is_fitted_by_its_own_density():
    formulas = {
        name: lambda m, *args, name=name: getattr(dk.GammaProcess, name)(
            m, *args[:-1], 2 * args[-1]
        )
        for name in FORMULAS
        if name != "draw_increments"
    }
    twice, known = type("Twice", (dk.GammaProcess,), formulas), dk.GammaProcess.fit(DATA).model
    expected = {"shape": known.shape / 2, "rate": known.rate}
    assert twice.fit(DATA).params == pytest.approx(expected, rel=1e-5)


def test_a_subclass_can_give_a_parameter_a_default():
    class Quadratic(dk.GammaProcess):
        power: float = 2

    assert Quadratic(shape=1, rate=1).mean(3) == 9


def test_a_subclass_can_have_a_constructor_of_its_own():
    class Tagged(dk.GammaProcess):
        def __init__(self, tag, **parameters):
            super().__init__(**parameters)
            self.tag = tag

    assert Tagged("A", shape=1, rate=2).tag == "A"


def test_a_class_defined_again_takes_the_place_of_the_first():
    first = family()
    first.fit(DATA)
    second = family(
        increment_mean=lambda m, d: 3.5 * m.shape * d * m.size,
        increment_std=lambda m, d: 3.5 * np.sqrt(m.shape * d) * m.size,
        increment_logpdf=lambda m, x, d: stats.gamma.logpdf(x, m.shape * d, scale=3.5 * m.size),
        increment_logcdf=lambda m, x, d: stats.gamma.logcdf(x, m.shape * d, scale=3.5 * m.size),
    )
    assert second(shape=1, size=1).mean(2) == 7
    assert first(shape=1, size=1).mean(2) == 2
    assert type(second.fit(DATA).model) is second
    assert models_by_name()["Mine"] is second


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_missing_formula_is_named_when_it_is_needed(formula):
    def use(mine):
        mine.fit(mine(shape=2, size=1).simulate(range(5), 4, rng=0)).lifetime(30).median()

    with pytest.raises(dk.InputError, match=rf"Mine lacks .* Add the method {formula}\(self"):
        use(family(without=formula))


@pytest.mark.parametrize("formula", ["increment_logpdf", "increment_logcdf"])
@pytest.mark.parametrize("options", [{}, {"power": "fit"}, {"resolution": 0.1}])
def test_a_fit_without_a_likelihood_does_not_return_its_starting_values(formula, options):
    with pytest.raises(dk.InputError, match=formula):
        family(without=formula).fit(DATA, **options)


def test_an_accelerated_test_needs_units_even_with_an_estimate():
    mine = family(units=False, estimate=classmethod(lambda cls, x, d: cls(shape=2, size=0.25)))
    assert mine.fit(DATA).loglik == pytest.approx(dk.GammaProcess.fit(DATA).loglik)
    with pytest.raises(dk.InputError, match="what units"):
        mine.fit(DATA, stress_law="arrhenius")


@pytest.mark.parametrize("options", [{}, {"spread": "fit"}, {"noise_sd": "fit"}])
def test_a_family_without_units_is_told_to_declare_them(options):
    with pytest.raises(dk.InputError, match=r"damage=\.\.\., clock=\.\.\."):
        family(units=False).fit(DATA, **options)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: family()(shape=1, sise=2), "Did you mean 'size'"),
        (lambda: family()(shape=1), "Mine also needs size="),
        (lambda: family()(1, 2), "by name: .*shape, size"),
        (lambda: dataclass(frozen=True)(family())(), "needs shape= and size="),
        (lambda: dk.GammaProcess(shap=1, rate=1), "Did you mean 'shape'"),
        (lambda: dk.NoisyWiener(drift=1, sigma=1), "needs noise_sd="),
    ],
)
def test_a_wrong_argument_is_explained(build, message):
    with pytest.raises(dk.InputError, match=message):
        build()
