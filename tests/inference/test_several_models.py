"""Posterior draws of several models at once."""

import numpy as np

import degkit as dk
from degkit.inference.bayesian_fit import draw
from degkit.inference.mle import FitOptions

SKEWED = dk.GammaProcess(shape=0.7, rate=1).simulate(range(9), units=12, rng=0)


def families_drawn(data, families, admissible=None, **options):
    specs = [FitOptions(family, **options).spec(data) for family in families]
    draws, _ = draw(specs, None, {}, 0, admissible=admissible)
    return {part.spec.family: part.table for part in draws}


def test_a_model_that_is_not_admissible_gives_way_even_to_a_far_worse_one():
    both = [dk.GammaProcess, dk.WienerProcess]
    assert list(families_drawn(SKEWED, both)) == [dk.GammaProcess]
    left = families_drawn(SKEWED, both, lambda part: "sigma" in part.table)
    assert {family: len(table) for family, table in left.items()} == {dk.WienerProcess: 500}


def test_if_no_model_is_admissible_none_is_left_out():
    both = [dk.GammaProcess, dk.WienerProcess]
    usual, found = families_drawn(SKEWED, both), families_drawn(SKEWED, both, lambda _: False)
    assert list(found) == list(usual)
    np.testing.assert_array_equal(found[dk.GammaProcess], usual[dk.GammaProcess])
