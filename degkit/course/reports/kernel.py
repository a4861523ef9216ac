"""Run a notebook with papermill, in the environment that degkit is installed in."""

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path
from subprocess import Popen
from tempfile import TemporaryDirectory
from threading import Event, Thread
from typing import Any

from degkit.errors import InputError

_LONGEST_SOCKET_PATH = 90
# Most of a report's time goes on imports. This skips the debugger's, and collects less garbage.
_LAUNCH = (
    "import gc, sys; gc.set_threshold(100_000); sys.modules['debugpy'] = None; "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)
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


def finished(futures: Iterable[Future[Any]]) -> Iterator[Future[Any]]:
    """Each as it ends. The waits are short, since Windows holds Ctrl-C back until one is over."""
    waiting = set(futures)
    while waiting:
        done, waiting = wait(waiting, 0.5, FIRST_COMPLETED)
        yield from done


def execute(notebook: Any, parameters: dict[str, Any]) -> Any:
    """The executed notebook. An `InputError` in a cell comes out as one here."""
    import papermill

    logging.getLogger("papermill").addHandler(_QUIET)  # What it logs is also raised.
    for part in (notebook, *notebook.cells):  # papermill adds these only when it reads a file
        part.metadata.setdefault("papermill", {})
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    # Windows keeps a killed kernel's folder locked for a moment, which must not cost the report.
    with TemporaryDirectory(prefix="degkit-", ignore_cleanup_errors=True) as folder:
        log = Path(folder, "kernel.log")
        try:
            with log.open("wb") as stream:
                return papermill.execute_notebook(
                    notebook,
                    None,
                    parameters,
                    kernel_name="python3",
                    kernel_manager_class=_manager(folder, stream),
                    progress_bar=False,
                    start_timeout=300,
                    shutdown_kernel="immediate",
                    store_widget_state=False,
                )
        except papermill.PapermillExecutionError as error:
            if error.ename == "InputError":
                raise InputError(error.evalue) from None
            raise ReportError(
                f"The report stopped on {error.ename}: {error.evalue}. This is a fault in degkit. "
                "Run the template with papermill to see where."
            ) from error
        except RuntimeError as error:
            last = log.read_text("utf-8", errors="replace").strip().rpartition("\n")[2]
            raise ReportError(
                f"Python stopped during the report ({error}). It may have run out of memory. {last}"
            ) from error


def _manager(folder: str, log: Any) -> type:
    """Starts this interpreter, whatever kernels and IPython start-up files the user has.

    It starts in an empty folder, where no file of the user's can stand in for a module.
    """
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager
    from jupyter_client.provisioning import LocalProvisioner

    command = [sys.executable, "-P", "-c", _LAUNCH, "-f", "{connection_file}"]
    command.append("--HistoryManager.enabled=False")
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    environment |= {"IPYTHONDIR": folder, "TQDM_DISABLE": "1", "PYTHONIOENCODING": "utf-8"}
    stop = _stop.get()

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options)
            self._kernel_spec = KernelSpec(argv=command, language="python")
            if os.name == "posix" and len(os.fsencode(folder)) < _LONGEST_SOCKET_PATH:
                # Private sockets: kernels that start together can pick the same TCP port.
                self.transport, self.ip = "ipc", os.path.join(folder, "k")

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(
                cwd=folder, env=environment, stdout=log, stderr=log, **options
            )
            if stop and isinstance(self.provisioner, LocalProvisioner):
                Thread(target=_kill_at, args=(stop, self.provisioner.process), daemon=True).start()
            import_module("degkit.course.typeset")  # The page needs it, and there is time now.

    return Manager


def _kill_at(stop: Event, process: Popen[bytes]) -> None:
    while process.poll() is None:
        if stop.wait(0.5):
            process.kill()
            process.wait()
