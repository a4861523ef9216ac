"""The extension's routes, on a real Jupyter server under a base URL."""

import ast
import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path

import nbformat
import pytest

from degkit.course.chapters import CHAPTERS, course

TOUR = CHAPTERS[0]
BASE = "/user/student-01/"
WRITERS = ["copy", "reset", "workbench"]
CONFIG = """
from jupyter_server.auth import Authorizer

class ReadOnlyOnRequest(Authorizer):
    def is_authorized(self, handler, user, action, resource):
        refused = "X-Read-Only" in handler.request.headers and resource == "contents"
        return action == "read" or not refused

c.ServerApp.authorizer_class = ReadOnlyOnRequest
"""


class Server:
    def __init__(self, root, port):
        self.root, self.port = root, port

    def call(self, route, body=None, *, token="secret", base=BASE, headers=()):
        headers = dict(headers, **({"Authorization": f"token {token}"} if token else {}))
        connection = HTTPConnection("127.0.0.1", self.port, timeout=30)
        try:
            if body is None:
                connection.request("GET", f"{base}degkit/{route}", headers=headers)
            else:
                connection.request("POST", f"{base}degkit/{route}", json.dumps(body), headers)
            response = connection.getresponse()
            is_json = "json" in response.getheader("Content-Type", "")
            return response.status, json.load(response) if is_json else None
        finally:
            connection.close()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("server")
    (home / "real").mkdir()
    (home / "root").symlink_to(home / "real")  # home folders often are links
    (home / "config.py").write_text(CONFIG)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        server = Server(home / "root", probe.getsockname()[1])
    options = {
        "ip": "127.0.0.1",
        "port": server.port,
        "port_retries": 0,
        "root_dir": server.root,
        "base_url": BASE,
        "allow_root": True,
    }
    command = [sys.executable, "-m", "jupyter_server", f"--config={home / 'config.py'}"]
    command += [f"--ServerApp.{name}={value}" for name, value in options.items()]
    folders = {f"JUPYTER_{name}_DIR": str(home) for name in ("CONFIG", "DATA", "RUNTIME")}
    with (home / "log").open("w") as log:
        process = subprocess.Popen(
            command, env=os.environ | folders | {"JUPYTER_TOKEN": "secret"}, stderr=log
        )
    try:
        for _ in range(900):
            assert process.poll() is None, (home / "log").read_text()
            try:
                server.call("chapters")
                break
            except ConnectionError:
                time.sleep(0.1)
        yield server
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def folder(server, tmp_path):
    """An empty folder under the server's root, while `tmp_path` is outside it."""
    path = server.root / tmp_path.name
    path.mkdir()
    return path


def chapter_in(folder):
    return {"chapter": TOUR.name, "folder": str(folder)}


def opened_path(notebook):
    """The only constant in a workbench notebook's only code cell."""
    notebook = nbformat.read(notebook, as_version=4)
    nbformat.validate(notebook)
    (code,) = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    nodes = list(ast.walk(ast.parse(code)))
    assert sum(isinstance(node, ast.Call) for node in nodes) == 1
    (path,) = [node.value for node in nodes if isinstance(node, ast.Constant)]
    return path


def test_the_chapter_list_is_served_under_the_base_url_only(server):
    status, reply = server.call("chapters")
    assert status == 200
    assert [c["filename"] for c in reply["chapters"]] == [c.filename for c in course()]
    assert server.call("chapters", base="/")[0] == 404


@pytest.mark.parametrize("token", [None, "wrong"])
@pytest.mark.parametrize("route", ["chapters", *WRITERS])
def test_every_route_needs_the_token(server, folder, route, token):
    (folder / "a.csv").touch()
    body = chapter_in(folder.name) | {"path": f"{folder.name}/a.csv"}
    # With a matching XSRF pair, only the missing login can be what is refused.
    xsrf = {"Cookie": "_xsrf=abc", "X-XSRFToken": "abc"}
    assert (
        server.call(route, body if route in WRITERS else None, token=token, headers=xsrf)[0] == 403
    )
    assert os.listdir(folder) == ["a.csv"]


@pytest.mark.parametrize("route", WRITERS)
def test_a_user_who_may_not_write_files_cannot_write_through_degkit(server, folder, route):
    (folder / "a.csv").touch()
    body = chapter_in(folder.name) | {"path": f"{folder.name}/a.csv"}
    assert server.call(route, body, headers={"X-Read-Only": "1"})[0] == 403
    assert os.listdir(folder) == ["a.csv"]


def test_a_chapter_is_copied_once_and_then_left_alone(server, folder):
    path = f"{folder.name}/{TOUR.filename}"
    assert server.call("copy", chapter_in(folder.name)) == (200, {"path": path, "created": True})
    assert (server.root / path).read_bytes() == TOUR.path.read_bytes()
    (server.root / path).write_text("my work")
    assert server.call("copy", chapter_in(folder.name)) == (200, {"path": path, "created": False})
    assert (server.root / path).read_text() == "my work"


def test_the_folder_defaults_to_the_root(server):
    assert server.call("copy", {"chapter": TOUR.name})[1]["path"] == TOUR.filename


def test_simultaneous_resets_lose_nothing(server, folder):
    (folder / TOUR.filename).write_text("my work")
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda _: server.call("reset", chapter_in(folder.name)), range(4)))
    kept = {reply["kept"] for _, reply in replies}
    assert len(kept) == 4
    assert [(server.root / path).read_bytes() for path in kept].count(b"my work") == 1
    assert (folder / TOUR.filename).read_bytes() == TOUR.path.read_bytes()


@pytest.mark.parametrize("route", ["copy", "reset"])
def test_nothing_is_written_outside_the_root(server, folder, tmp_path, route):
    (folder / "link").symlink_to(tmp_path)
    (tmp_path / "deeper").mkdir()
    upwards = os.path.relpath(tmp_path, server.root)
    link = f"{folder.name}/link"
    for address in [upwards, f"{folder.name}/../{upwards}", tmp_path, link, f"{link}/deeper"]:
        status, reply = server.call(route, chapter_in(address))
        assert status == 400
        assert str(address) in reply["message"]
    assert [path.name for path in tmp_path.rglob("*")] == ["deeper"]


def test_a_link_that_stays_inside_the_root_is_followed(server, folder):
    (folder / "real").mkdir()
    (folder / "link").symlink_to(folder / "real")
    assert server.call("copy", chapter_in(f"{folder.name}/link"))[1]["created"]
    assert os.listdir(folder / "real") == [TOUR.filename]


@pytest.mark.parametrize("route", ["copy", "reset"])
@pytest.mark.parametrize("target", ["theirs.ipynb", "missing.ipynb"])
def test_a_link_with_a_chapters_name_is_not_written_through(
    server, folder, tmp_path, route, target
):
    (tmp_path / "theirs.ipynb").write_text("theirs")
    for name in (TOUR.filename, f"{TOUR.name}_old.ipynb"):
        (folder / name).symlink_to(tmp_path / target)
    assert server.call(route, chapter_in(folder.name))[0] == 200
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {"theirs.ipynb": "theirs"}


@pytest.mark.parametrize(
    ("route", "body", "message"),
    [
        ("copy", {"chapter": "../README"}, "There is no chapter '../README'"),
        ("copy", {"chapter": 1}, "'chapter' as text"),
        ("reset", [], "JSON object"),
        ("copy", chapter_in("100%s gone"), "cannot see '100%s gone'"),
        ("copy", chapter_in("a\0b"), "cannot see"),
        ("copy", chapter_in("x" * 5000), "cannot see"),
        ("copy", chapter_in(".hidden"), "cannot see '.hidden'"),
        ("copy", chapter_in("notes.docx"), "is a file"),
        ("workbench", {"path": "notes.docx"}, "Choose a .csv"),
        ("workbench", {"path": "absent.csv"}, "cannot see 'absent.csv'"),
        ("workbench", {"path": "../a.csv"}, "outside JupyterLab's folder"),
    ],
)
def test_a_bad_request_is_explained(server, route, body, message):
    (server.root / "notes.docx").touch()
    (server.root / ".hidden").mkdir(exist_ok=True)
    status, reply = server.call(route, body)
    assert status == 400
    assert message in reply["message"]


@pytest.mark.parametrize(
    "name",
    [
        "laser.csv",
        "Survey 2024.XLSX",
        'o\'brien "final".csv',
        "a'); print('code'); ('.csv",
        "two\nlines\u2028%time {x} $HOME.csv",
        "back\\slash\\n.csv",
        "<b>ornières</b> 路面 #1?.csv".replace("/", ""),
        "é" * 125 + ".csv",
    ],
    ids=range(8),
)
def test_any_file_name_stays_text_in_the_workbench_cell(server, folder, name):
    (folder / name).write_text("data")
    status, reply = server.call("workbench", {"path": f"{folder.name}/{name}"})
    assert status == 200
    assert Path(reply["path"]).parent == Path(folder.name)
    assert opened_path(server.root / reply["path"]) == name
    assert (folder / name).read_text() == "data"


def test_a_workbench_notebook_is_reused_and_never_replaced(server, folder):
    def open_workbench(name):
        (folder / name).touch()
        return server.root / server.call("workbench", {"path": f"{folder.name}/{name}"})[1]["path"]

    (folder / "a_degkit.ipynb").write_text("my work")
    first = open_workbench("a.csv")
    edited = first.read_text().replace("# Workbench", "# My notes")
    first.write_text(edited)
    assert open_workbench("a.csv") == first == folder / "a_degkit_2.ipynb"
    assert opened_path(open_workbench("a.xlsx")) == "a.xlsx"
    assert first.read_text() == edited
    assert (folder / "a_degkit.ipynb").read_text() == "my work"


def test_a_workbench_notebook_with_the_released_import_is_reused(server, folder):
    def open_workbench():
        return server.call("workbench", {"path": f"{folder.name}/a.csv"})[1]

    (folder / "a.csv").touch()
    new = open_workbench()
    assert new["code"].startswith("from degkit.workbench import Workbench\n")
    old = "from degkit.explorers import Workbench\n\nworkbench = Workbench('a.csv')\nworkbench"
    saved = nbformat.writes(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(old)]))
    (folder / "a_degkit.ipynb").write_text(saved)
    # The extension runs the cell whose source is the code in the reply.
    assert open_workbench() == {"path": new["path"], "code": old}
    assert (folder / "a_degkit.ipynb").read_text() == saved


def test_data_linked_in_from_outside_gets_its_notebook_in_the_root(server, folder, tmp_path):
    (tmp_path / "class.csv").touch()
    (folder / "shared").symlink_to(tmp_path)
    address = f"{folder.name}/shared/class.csv"
    assert server.call("workbench", {"path": address})[1]["path"] == "class_degkit.ipynb"
    assert opened_path(server.root / "class_degkit.ipynb") == address
    assert os.listdir(tmp_path) == ["class.csv"]


def test_a_server_that_keeps_no_files_is_refused(tmp_path):
    """Such a manager has a root folder too, in which a notebook would never be seen."""
    from jupyter_server.services.contents.manager import ContentsManager

    from degkit import InputError
    from degkit.lab.server import _Copy

    class Route(_Copy):
        contents_manager = ContentsManager(root_dir=str(tmp_path))

        def __init__(self):
            pass

        def get_json_body(self):
            return {"chapter": TOUR.name}

    with pytest.raises(InputError, match="ContentsManager, not as files"):
        Route().act()
    assert list(tmp_path.iterdir()) == []
