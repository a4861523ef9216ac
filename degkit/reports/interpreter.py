"""A Python process that loads the library at once, and becomes a kernel when it is told how.

Most of a report's time goes on imports. The command starts this process before its own, so
that the two run side by side.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE, Popen
from tempfile import TemporaryDirectory
from typing import NamedTuple

# It skips the debugger's imports, and collects less garbage. Its arguments come on stdin.
_PROGRAM = (
    "import gc, json, sys; gc.set_threshold(100_000); sys.modules['debugpy'] = None; "
    "import degkit.fleet.analysis; from ipykernel.kernelapp import launch_new_instance; "
    "sys.argv[1:] = json.loads(input()); launch_new_instance()"
)


class Interpreter(NamedTuple):
    """It runs in an empty `folder`, where no file of the user's can stand in for a module."""

    process: Popen[bytes]
    folder: str
    log: Path


_waiting: list[Interpreter] = []


@contextmanager
def interpreter() -> Iterator[Interpreter]:
    """The process that is standing by, or else a new one, which ends with the block."""
    try:
        ready = _waiting.pop()
    except IndexError:
        pass
    else:
        yield ready
        return
    from jupyter_client.launcher import launch_kernel

    # Windows keeps a killed kernel's folder locked for a moment, which must not cost the report.
    with TemporaryDirectory(prefix="degkit-", ignore_cleanup_errors=True) as folder:
        env = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        env |= {"IPYTHONDIR": folder, "TQDM_DISABLE": "1", "PYTHONIOENCODING": "utf-8"}
        command, log = [sys.executable, "-P", "-c", _PROGRAM], Path(folder, "kernel.log")
        with log.open("wb") as out:
            process = launch_kernel(command, PIPE, out.fileno(), out.fileno(), env, cwd=folder)
        with process:
            try:
                yield Interpreter(process, folder, log)
            finally:
                process.kill()


@contextmanager
def standing_by() -> Iterator[None]:
    """Start a process now, for the first report that the block makes."""
    with interpreter() as ready:
        _waiting.append(ready)
        try:
            yield
        finally:
            _waiting.clear()
