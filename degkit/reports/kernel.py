"""Run a notebook with papermill, in the environment that degkit is installed in."""

from __future__ import annotations

import json
import logging
import os
import pickle
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path
from subprocess import Popen
from threading import Event, Thread
from typing import TYPE_CHECKING, TypeVar

from degkit.errors import InputError, message_of
from degkit.reports.interpreter import Interpreter, interpreter

if TYPE_CHECKING:
    from IPython.core.interactiveshell import ExecutionResult, InteractiveShell
    from jupyter_client.connect import KernelConnectionInfo
    from nbformat import NotebookNode

T = TypeVar("T")
_REFUSAL = "refusal.pickle"  # in the kernel's private folder
_LONGEST_SOCKET_PATH = 90
_QUIET = logging.NullHandler()
_stop: ContextVar[Event | None] = ContextVar("stop", default=None)


class ReportError(RuntimeError):
    """A report failed for a reason other than its input."""


@contextmanager
def workers(jobs: int) -> Iterator[Executor]:
    """Threads in which to `execute`. Leaving the block, as Ctrl-C does, kills their kernels.

    On the main thread the notebook client would take Ctrl-C for itself, and report a dead kernel.
    """
    stop = Event()
    pool = ThreadPoolExecutor(jobs, initializer=_stop.set, initargs=(stop,))
    try:
        yield pool
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def finished(futures: Iterable[Future[T]]) -> Iterator[Future[T]]:
    """Each as it ends. The waits are short, since Windows holds Ctrl-C back until one is over."""
    waiting = set(futures)
    while waiting:
        done, waiting = wait(waiting, 0.5, FIRST_COMPLETED)
        yield from done


def execute(notebook: NotebookNode, parameters: dict[str, object]) -> NotebookNode:
    """The executed notebook. An `InputError` in a cell comes out as one here."""
    import papermill

    logging.getLogger("papermill").addHandler(_QUIET)  # What it logs is also raised.
    for part in (notebook, *notebook.cells):  # papermill adds these only when it reads a file
        part.metadata.setdefault("papermill", {})
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    with interpreter() as python:
        try:
            return papermill.execute_notebook(
                notebook,
                None,
                parameters,
                kernel_name="python3",
                kernel_manager_class=_manager(python),
                progress_bar=False,
                start_timeout=300,
                shutdown_kernel="immediate",
                store_widget_state=False,
            )
        except papermill.PapermillExecutionError as error:
            if (refusal := Path(python.folder, _REFUSAL)).exists():
                raise InputError(pickle.loads(refusal.read_bytes())) from None
            raise ReportError(
                f"The report stopped on {error.ename}: {error.evalue}. This is a fault in degkit. "
                "Run the template with papermill to see where."
            ) from error
        except RuntimeError as error:
            last = python.log.read_text("utf-8", errors="replace").strip().rpartition("\n")[2]
            raise ReportError(
                f"Python stopped during the report ({error}). It may have run out of memory. {last}"
            ) from error


def load_ipython_extension(shell: InteractiveShell) -> None:
    """In the kernel, save the message of an `InputError`. Jupyter would send its text alone."""
    refusal = Path(_REFUSAL).absolute()

    def save(result: ExecutionResult) -> None:
        if isinstance(result.error_in_exec, InputError):
            refusal.write_bytes(pickle.dumps(message_of(result.error_in_exec)))

    shell.events.register("post_run_cell", save)


def _manager(python: Interpreter) -> type:
    """Makes a kernel of that process, whatever kernels and IPython start-up files the user has."""
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager
    from jupyter_client.provisioning import LocalProvisioner

    arguments = ["-f", "{connection_file}", "--HistoryManager.enabled=False", f"--ext={__name__}"]
    spec = KernelSpec(argv=[sys.executable, *arguments], language="python")
    if stop := _stop.get():
        Thread(target=_kill_at, args=(stop, python.process), daemon=True).start()

    class Provisioner(LocalProvisioner):
        async def launch_kernel(self, cmd: list[str], **options: object) -> KernelConnectionInfo:
            self.process, self.pid = python.process, python.process.pid
            assert self.process.stdin
            with suppress(OSError), self.process.stdin as pipe:  # A dead kernel is reported next.
                pipe.write(f"{json.dumps(cmd[1:])}\n".encode())
            import_module("degkit.reports.typeset")  # The page needs it, and there is time now.
            return self.connection_info

    class Manager(AsyncKernelManager):
        def __init__(self, **options: object) -> None:
            super().__init__(**options)
            self._kernel_spec = spec
            self.provisioner = Provisioner(kernel_spec=spec, parent=self)
            if os.name == "posix" and len(os.fsencode(python.folder)) < _LONGEST_SOCKET_PATH:
                # Private sockets: kernels that start together can pick the same TCP port.
                self.transport, self.ip = "ipc", os.path.join(python.folder, "k")

    return Manager


def _kill_at(stop: Event, process: Popen[bytes]) -> None:
    while process.poll() is None:
        if stop.wait(0.5):
            process.kill()
            process.wait()
