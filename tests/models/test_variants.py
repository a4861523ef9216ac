"""A named variant is its process with one further part, and its `fit` takes the same options."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import degkit as dk

VARIANTS = [
    (dk.NoisyGamma, dk.GammaProcess, "noise_sd", "spread"),
    (dk.NoisyWiener, dk.WienerProcess, "noise_sd", "spread"),
    (dk.RandomRateGamma, dk.GammaProcess, "spread", "noise_sd"),
    (dk.RandomDriftWiener, dk.WienerProcess, "spread", "noise_sd"),
]
each_variant = pytest.mark.parametrize(("variant", "process", "own", "other"), VARIANTS)
WEAR = dk.GammaProcess(shape=8, rate=2).with_parts(spread=0.2, noise_sd=0.2)
DATA = WEAR.simulate(range(5), 4, rng=1)


@each_variant
def test_its_fit_takes_all_that_the_process_takes(variant, process, own, other):
    assert inspect.signature(variant.fit).parameters == inspect.signature(process.fit).parameters


@each_variant
def test_a_number_fixes_its_own_part(variant, process, own, other):
    fit = variant.fit(DATA, **{own: 0.2})
    assert type(fit.model) is variant
    assert len(fit.params) == 2
    assert fit.model == process.fit(DATA, **{own: 0.2}).model


@each_variant
def test_the_other_part_may_be_added(variant, process, own, other):
    fit = variant.fit(DATA, **{other: 0.2})
    assert len(fit.params) == 3
    assert fit.model == process.fit(DATA, **{own: "fit", other: 0.2}).model


def test_a_process_knows_its_variants_when_nothing_else_was_imported():
    code = "import degkit as dk; print(dk.WienerProcess(drift=1, sigma=1).with_parts(spread=2))"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.startswith("RandomDriftWiener(")


def test_every_model_is_found_by_name_when_nothing_else_was_imported():
    code = "from degkit.models.variants import models_by_name; print(*models_by_name())"
    names = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    ours = {model.__name__ for row in VARIANTS for model in row[:2]}
    assert set(names) == ours | {"InverseGaussianProcess", "RandomRate"}


PROGRAM = """\
import degkit as dk
gamma: dk.GammaProcess = dk.GammaProcess.fit("wear.csv").model
dk.GammaProcess.fit("wear.csv", spread="fit", transform="log").model.rate_cov
dk.NoisyGamma.fit("wear.csv", noise_sd=0.2).model.noise_sd
class Mine(dk.Process):
    size: float = dk.parameter("s", "the size", damage=1, clock=1)
Mine(size=1, power=2)
dk.GammaProcess(shape=1, scale=2)
wiener: dk.WienerProcess = dk.GammaProcess.fit("wear.csv").model  # wrong
dk.GammaProcess.fit("wear.csv", powr="fit")  # wrong
dk.NoisyGamma.fit("wear.csv", noise=0.2)  # wrong
Mine(sise=1)  # wrong
Mine()  # wrong
"""


def test_a_type_checker_rejects_just_the_wrong_calls(tmp_path):
    pytest.importorskip("mypy")
    program = tmp_path / "program.py"
    program.write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", program]
    found = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    errors = {int(line) for line in re.findall(r"program.py:(\d+): error", found.stdout)}
    assert errors == {n for n, line in enumerate(PROGRAM.splitlines(), 1) if "# wrong" in line}
