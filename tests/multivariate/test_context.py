"""What a joint fit makes of stated directions, renewals and stress."""

import numpy as np
import pandas as pd
import pytest

import degkit as dk

WEAR = dk.GammaProcess(shape=3, rate=2, power=1.3)
MODEL = dk.MultivariateGammaProcess(margins={"A": WEAR, "B": WEAR}, correlation=0.6)
TABLE = MODEL.simulate(range(6), units=6, rng=0).to_frame().assign(B=lambda t: 50 - t.B)
LIMITS = {"A": 25, "B": 25}
fit = dk.MultivariateGammaProcess.fit


def renewed(table):
    """Units 4 to 6 become the second lives of units 1 to 3, from age 7."""
    number = table.unit.astype(int)
    again = number > 3
    table = table.assign(
        unit=number - 3 * again, time=table.time + 7 * again, new=again & (table.time == 0)
    )
    return dk.read_inspections(table.assign(new=table.new.astype(int)), repairs="new")


def test_headlines_say_which_way_is_worse():
    found = fit(TABLE)
    for shown in (found, found.lifetime(LIMITS, paths=100).under("all")):
        assert "higher is worse (lower for B)" in shown.summary().title
    assert "lower is worse" in found.remaining_life({"B": 25})["1"].summary().title


def test_a_stated_direction_is_not_overruled():
    assert fit(dk.read_inspections(TABLE, direction={"B": "falls"})).params == fit(TABLE).params
    with pytest.raises(dk.InputError, match="'B'"):
        fit(dk.read_inspections(TABLE, direction="rises"))


def test_a_renewed_unit_is_fitted_and_forecast_as_a_new_one():
    table = TABLE.copy()
    table.loc[len(table) - 1, "B"] = np.nan  # so one measure is carried forward, too
    whole, apart = fit(renewed(table), power="fit"), fit(table, power="fit")
    assert whole.params == pytest.approx(apart.params, rel=1e-5)
    ours, theirs = (f.remaining_life(LIMITS, paths=5000, rng=0) for f in (whole, apart))
    assert ours.units == ("1", "2", "3")
    assert ours.under("B").mean() == pytest.approx(theirs.under("B").mean()[3:], rel=1e-4)
    assert ours.mean() == pytest.approx(theirs.mean()[3:], rel=0.03)
    refits = whole.bootstrap(8, rng=0).params["power[A]"]
    assert refits.mean() == pytest.approx(whole.params["power[A]"], abs=0.1)


def test_a_renewal_needs_every_measure():
    table = TABLE.assign(B=TABLE.B.mask((TABLE.unit == "4") & (TABLE.time == 0)))
    with pytest.raises(dk.InputError, match="'B' has no reading at the renewal of unit '1'"):
        fit(renewed(table))


def test_differing_stresses_are_refused_and_the_advice_works():
    data = dk.read_inspections(TABLE.assign(load=1 + (TABLE.unit > "3")), stress="load")
    with pytest.raises(dk.InputError, match="load from 1 to 2"):
        fit(data)
    assert fit(data.select(["1", "2", "3"])).params == fit(TABLE[TABLE.unit <= "3"]).params


def test_a_spread_of_starts_is_not_dropped_silently():
    life = fit(TABLE.assign(A=TABLE.A + pd.to_numeric(TABLE.unit))).lifetime(LIMITS, paths=100)
    assert [note.kind for note in life.notes if hasattr(note, "kind")] == ["start"]


def test_a_bootstrap_samples_lifetime_takes_few_paths():
    bands = fit(TABLE).bootstrap(3, rng=0).lifetime(LIMITS, rng=0)
    sizes = [life.crossings["A"].size for life in (bands.estimate, *bands.samples)]
    assert sizes == [100_000, 4000, 4000, 4000]
