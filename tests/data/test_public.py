"""The loader, against a server on this computer that serves a made-up file."""

import hashlib
import subprocess
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

import degkit as dk
from degkit.data import public


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Stands in for the publisher of gaas_laser. `answer` is (status, body, length)."""
    import rdata

    made_up = pd.DataFrame(
        {"increase": [0, 1.5, 0, 2.5], "unit": [1.0, 1, 2, 2], "hours": [0.0, 9] * 2}
    )
    rdata.write_rda(tmp_path / "made_up.rda", {"gaaslaser": made_up})
    body = (tmp_path / "made_up.rda").read_bytes()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            status, content, length = server.answer
            self.send_response(status)
            self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.body, server.answer = [], body, (200, body, len(body))
    thread = threading.Thread(target=server.serve_forever, args=(0.01,))
    thread.start()
    file = replace(public.FILES["gaas_laser"], sha256=hashlib.sha256(body).hexdigest())
    monkeypatch.setitem(public.FILES, "gaas_laser", file)
    monkeypatch.setattr(public, "HOST", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("DEGKIT_PUBLIC_DATA", raising=False)
    yield server
    server.shutdown()
    server.server_close()
    thread.join()


def test_a_file_is_downloaded_once_and_credited(server):
    data = dk.datasets.fetch("gaas_laser")
    assert (data.units, data.values.tolist()) == (("1", "2"), [0, 1.5, 0, 2.5])
    assert (data.time_unit, data.level_unit) == ("hours", "%")
    assert "Meeker & Escobar (1998)" in repr(data)
    assert "GPL" in dk.datasets.fetch("gaas_laser", raw=True).attrs["credit"]
    assert server.requests == [f"/{'/'.join(public.SMRD)}/data/gaaslaser.RData"]


@pytest.mark.parametrize("fault", ["answered 404", "broke off", "checksum"])
def test_a_failed_download_says_what_to_do_and_keeps_nothing(server, tmp_path, fault):
    server.answer = {
        "answered 404": (404, b"", 0),
        "broke off": (200, server.body[:20], len(server.body)),
        "checksum": (200, b"<html>", 6),
    }[fault]
    with pytest.raises(
        dk.InputError, match=f"{fault}.*Download http.*as gaaslaser.RData in"
    ) as error:
        dk.datasets.fetch("gaas_laser")
    assert str(tmp_path / "cache") in str(error.value)
    assert not list((tmp_path / "cache").iterdir())
    (tmp_path / "cache" / "gaaslaser.RData").write_bytes(server.body)
    assert len(dk.datasets.fetch("gaas_laser")) == 4


@pytest.mark.parametrize("place", [".", "originals"])
def test_the_named_folder_comes_first(server, tmp_path, monkeypatch, place):
    monkeypatch.setenv("DEGKIT_PUBLIC_DATA", str(tmp_path))
    (tmp_path / place).mkdir(exist_ok=True)
    (tmp_path / place / "gaaslaser.RData").write_bytes(server.body)
    assert len(dk.datasets.fetch("gaas_laser")) == 4
    (tmp_path / place / "gaaslaser.RData").write_bytes(b"edited")
    with pytest.raises(dk.InputError, match="checksum differs"):
        dk.datasets.fetch("gaas_laser")
    assert server.requests == []


def test_an_unknown_name_and_light_imports():
    with pytest.raises(dk.InputError, match="Did you mean 'gaas_laser'"):
        dk.datasets.fetch("gaas_lasers")
    code = (
        "import sys, degkit; degkit.datasets.fetch; assert not {'pooch', 'rdata'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("name", "units", "readings", "oldest", "in_units", "stresses"),
    [
        ("gaas_laser", 15, 255, 4000, ("hours", "%"), []),
        ("alloy_a_crack", 21, 262, 0.12, ("megacycles", "inches"), []),
        ("resistor", 29, 116 + 29, 8.084, ("thousand hours", "%"), [83, 133, 173]),
        ("adhesive_bond_b", 82, 82, 2688, ("hours", "N"), [50, 60, 70]),
        ("ltpp_flexible_national", 350, 2795, 31.96, ("years", "m/km"), []),
    ],
)
def test_the_published_files(
    public_data, monkeypatch, name, units, readings, oldest, in_units, stresses
):
    monkeypatch.setattr(
        "pooch.retrieve", lambda *_, **__: pytest.skip("The original is not at hand")
    )
    data = dk.datasets.fetch(name)
    assert (len(data.units), len(data), (data.time_unit, data.level_unit)) == (
        units,
        readings,
        in_units,
    )
    assert data.time.max() == pytest.approx(oldest, rel=1e-3)
    assert np.unique(list(data.stress.values())).tolist() == stresses
    assert data.direction == (-1 if name == "adhesive_bond_b" else 1)
