"""The simulated examples are what their descriptions say: these recipes write the files."""

import datetime

import numpy as np

import degkit as dk
from degkit.data import datasets


def pumps_file():
    rng = np.random.default_rng(9)
    lines = ["Simulated data: impeller wear of 14 pumps. No real pump was measured.", ""]
    lines.append("Pump,Running hours,Wear (mm)")
    for pump in range(1, 15):
        rate = rng.gamma(1 / 0.3**2, 10 * 0.3**2)
        hours, wear = 0, 0.0
        for _ in range(rng.integers(4, 13)):
            lines.append(f"P-{pump:02},{hours},{wear:.3f}")
            if wear >= 5:
                break
            step = 10 * rng.integers(40, 61)
            hours, wear = hours + step, wear + rng.gamma(0.008 * step, 1 / rate)
    return "\n".join(lines) + "\n"


def pipes_file():
    rng = np.random.default_rng(3)
    lines = ["Simulated data: wall loss of 16 pipes. No real pipe was measured.", ""]
    lines.append("Pipe;In service;Survey date;Wall loss (mm)")
    for pipe in range(1, 17):
        new = datetime.date(int(rng.integers(2010, 2016)), int(rng.integers(1, 13)), 1)
        last, loss = new, 0.0
        for year in range(new.year + 1, 2025):
            day = datetime.date(year, 5, 1) + datetime.timedelta(int(rng.integers(0, 60)))
            loss += rng.gamma(2 * (day - last).days / 365.25, 1 / 10)
            reading = f"{loss + rng.normal(0, 0.15):.2f}".replace(".", ",")
            lines.append(f"{pipe:03};{new:%d.%m.%Y};{day:%d.%m.%Y};{reading}")
            last = day
    return "\n".join(lines) + "\n"


def test_the_files_follow_their_recipes():
    assert datasets.PUMPS.read_text(encoding="utf-8") == pumps_file()
    assert datasets.PIPES.read_text(encoding="utf-8") == pipes_file()


def test_the_examples_say_that_they_are_simulated():
    for data in (dk.datasets.simulated_pumps(), dk.datasets.simulated_pipes()):
        assert "Simulated" in data.notes[0]
        assert data.level_unit == "mm"


def test_pumps_only_wear_but_pipe_readings_go_backwards():
    def steps(data):
        return data.to_frame().groupby("unit")[data.measure].diff().dropna()

    assert (steps(dk.datasets.simulated_pumps()) > 0).all()
    assert (steps(dk.datasets.simulated_pipes()) < 0).mean() > 0.1
