"""The routes that the JupyterLab extension calls, under ``<base URL>/degkit/``.

They need the server's usual authentication and write only under its root folder.
"""

import os
from pathlib import Path

from jupyter_server.auth.decorator import authorized
from jupyter_server.base.handlers import APIHandler
from jupyter_server.serverapp import ServerApp
from jupyter_server.services.contents.filemanager import FileContentsManager
from jupyter_server.utils import url_path_join
from tornado import web

from degkit.course.chapters import Chapter, course, find_chapter
from degkit.course.copies import copy_chapter, reset_chapter
from degkit.errors import InputError
from degkit.lab.workbench import SUFFIXES, write_workbench


class _Route(APIHandler):
    # Whoever may not read or write files through Jupyter may not do so through us.
    auth_resource = "contents"


class _Chapters(_Route):
    @web.authenticated
    @authorized
    def get(self) -> None:
        fields = ("name", "number", "label", "title", "question", "filename")
        chapters = [{field: getattr(c, field) for field in fields} for c in course()]
        self.finish({"chapters": chapters, "suffixes": SUFFIXES})


class _Writer(_Route):
    """A route that takes a JSON object, writes a notebook and answers with its path."""

    @web.authenticated
    @authorized
    def post(self) -> None:
        try:
            reply = self.act()
        except InputError as error:
            self.set_status(400)
            reply = {"message": str(error)}
        except OSError as error:
            self.set_status(403 if isinstance(error, PermissionError) else 500)
            reply = {"message": f"The notebook could not be written: {error.strerror}."}
        self.finish(reply)

    def act(self) -> dict[str, object]:
        raise NotImplementedError

    @property
    def root(self) -> Path:
        if not isinstance(self.contents_manager, FileContentsManager):
            raise InputError(
                f"This server keeps its notebooks with {type(self.contents_manager).__name__}, not "
                "as files, so it would not show what degkit writes. Run degkit lab on your own "
                "computer, and upload the notebooks from there."
            )
        return Path(self.contents_manager.root_dir)

    def text(self, key: str, default: str | None = None) -> str:
        body = self.get_json_body()
        value = body.get(key, default) if isinstance(body, dict) else None
        if not isinstance(value, str):
            raise InputError(f"The request needs a JSON object with {key!r} as text.")
        return value

    def locate(self, address: str) -> Path:
        """Turn a path as Jupyter writes it into one on disk. It may still pass through a link."""
        path = self.root / address.strip("/")
        if ".." in path.parts or not path.is_relative_to(self.root):
            raise InputError(f"{address!r} is outside JupyterLab's folder. Choose a path in it.")
        hidden = any(part.startswith(".") for part in path.relative_to(self.root).parts)
        if (hidden and not self.contents_manager.allow_hidden) or not os.path.exists(path):
            raise InputError(f"JupyterLab cannot see {address!r}. Refresh the file browser.")
        return path

    def address(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def is_inside(self, folder: Path) -> bool:
        return folder.resolve().is_relative_to(self.root.resolve())

    def target(self) -> tuple[Chapter, Path]:
        """The chapter asked for, and the folder that holds the user's copy of the course."""
        chapter = find_chapter(self.text("chapter"))
        address = self.text("folder", "")
        folder = self.locate(address)
        if not folder.is_dir():
            raise InputError(f"{address!r} is a file. Choose a folder.")
        for place in (folder, (folder / chapter.filename).parent):
            if not self.is_inside(place):
                raise InputError(
                    f"{self.address(place)!r} is a link that leads outside JupyterLab's folder, "
                    "where degkit does not write. Move to another folder in the file browser."
                )
        return chapter, folder


class _Copy(_Writer):
    def act(self) -> dict[str, object]:
        chapter, folder = self.target()
        created = copy_chapter(chapter, folder)
        return {"path": self.address(folder / chapter.filename), "created": created}


class _Reset(_Writer):
    def act(self) -> dict[str, object]:
        chapter, folder = self.target()
        kept = reset_chapter(chapter, folder)
        return {
            "path": self.address(folder / chapter.filename),
            "kept": kept and self.address(kept),
        }


class _Workbench(_Writer):
    def act(self) -> dict[str, object]:
        address = self.text("path")
        data = self.locate(address)
        if not data.is_file() or data.suffix.lower() not in SUFFIXES:
            raise InputError(f"Cannot open {address!r}. Choose a {' or '.join(SUFFIXES)} file.")
        # A class's data often sit in a shared folder: read-only, or linked in from elsewhere.
        beside = self.is_inside(data.parent) and os.access(data.parent, os.W_OK)
        folder = data.parent if beside else self.root
        path, code = write_workbench(data, folder)
        return {"path": self.address(path), "code": code}


def _load_jupyter_server_extension(server: ServerApp) -> None:
    routes = {"chapters": _Chapters, "copy": _Copy, "reset": _Reset, "workbench": _Workbench}
    server.web_app.add_handlers(
        ".*$",
        [(url_path_join(server.base_url, "degkit", name), route) for name, route in routes.items()],
    )
