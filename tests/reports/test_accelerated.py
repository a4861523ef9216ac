"""The accelerated-test report. Its cells run in this process, but for one run of the command."""

import json
import subprocess
import sys

import numpy as np
import pytest

import degkit as dk
from degkit.errors import message_of
from degkit.reports.templates import ACCELERATED, FLEET
from tests.destructive.test_destructive import specimens
from tests.models.stressed import arrhenius, constant, simulate
from tests.reports.test_options import run  # noqa: F401
from tests.reports.test_templates import assert_keeps_format_1

ASKED = {"data": "test.csv", "stress": "celsius", "stress_law": "arrhenius", "use": "40"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def report(request):
    return lambda **given: request.getfixturevalue("run")("accelerated", **given)[:2]


def test_the_command_reports_on_the_example(folder):
    line = "report accelerated --data example --model gamma --target 25 -o out.html"
    done = subprocess.run([sys.executable, "-m", "degkit", *line.split()], capture_output=True)
    assert done.returncode == 0, done.stderr
    results = json.loads((folder / "out.json").read_text())
    assert_keeps_format_1(results)
    assert results["median"] == pytest.approx(20, rel=0.1)  # the truth
    assert results["meets_target"] is False
    assert "simulated" in (folder / "out.html").read_text(encoding="utf-8")


def test_two_stresses(report):
    celsius, volts = constant((70, 110, 70, 110), 5), constant((5, 5, 12, 12), 5)
    data = simulate(dk.GammaProcess, celsius, pace=arrhenius(celsius) * volts / 4, volts=volts)
    data.to_frame().to_csv("test.csv", index=False)
    asked = {"stress": "celsius,volts", "use": "celsius=40, volts=4", "threshold": 20}
    asked |= {"stress_law": "celsius=arrhenius, volts=power", "target": 100, "model": "gamma"}
    results, page = report(**ASKED | asked)
    assert results["low"] < 200 < results["high"]
    assert (results["meets_target"], len(results["acceleration"])) == (True, 4)
    assert "supports a life of 100" in page


def test_a_destructive_test(report):
    specimens().to_csv("test.csv", index=False)
    results, _ = report(**ASKED, destructive=True, threshold=10)
    assert results["low"] < (np.log(2) / 0.004) ** 2 < results["high"]
    assert (results["direction"], results["p_fail"]) == ("falls", None)
    assert "log scale" in results["model"]["name"]
    with pytest.raises(dk.InputError) as refusal:
        report(**ASKED, threshold=10)
    assert "--destructive" in ACCELERATED.with_flags(message_of(refusal.value))
    assert "degkit report accelerated" in FLEET.with_flags(message_of(refusal.value))


def test_a_fit_that_misses_the_ovens_is_not_chosen_for_its_aic(report, public_data):
    asked = {"data": str(public_data / "device_b.csv"), "unit": "device", "use": 80}
    results, page = report(**ASKED | asked, threshold=-0.5, model="gamma")
    assert results["model"]["parameters"]["activation_energy"] > 0.3
    assert results["median"] > 4000  # the test's own length at 150 °C, where most had not failed
    assert "level off" in " ".join(results["conclusion"])
    assert "Not ranked: RandomRateGamma" in page


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"use": None}, "use=, the conditions"),
        ({"stress_law": None}, "stress_law="),
        ({"stress_law": "eyring"}, "arrhenius"),
        ({"use": "warm"}, "use"),
        ({"use": "volts=3"}, "volts"),
        ({"model": "weibull"}, "GammaProcess"),
        ({"destructive": True, "model": "gamma"}, "one model"),
        ({"data": "example"}, "not for the example"),
        ({"threshold": -5, "model": "gamma"}, "cannot fail at"),
    ],
)
def test_mistakes_are_explained(report, change, message):
    simulate(dk.GammaProcess, constant(each=3)).to_frame().to_csv("test.csv", index=False)
    with pytest.raises(dk.InputError, match=message):
        report(**ASKED | {"threshold": 20} | change)
