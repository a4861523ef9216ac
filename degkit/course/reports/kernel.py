"""Run a notebook with papermill, in the environment that degkit is installed in."""

import logging
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from degkit.errors import InputError

_LONGEST_SOCKET_PATH = 90
_QUIET = logging.NullHandler()


class ReportError(RuntimeError):
    """A report failed for a reason other than its input."""


def execute(notebook: Any, parameters: dict[str, Any]) -> Any:
    """The executed notebook. An `InputError` in a cell comes out as one here."""
    import papermill

    logging.getLogger("papermill").addHandler(_QUIET)  # What it logs is also raised.
    for part in (notebook, *notebook.cells):  # papermill adds these only when it reads a file
        part.metadata.setdefault("papermill", {})
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    with TemporaryDirectory(prefix="degkit-") as folder:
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
            last = log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise ReportError(
                f"Python stopped during the report ({error}). It may have run out of memory. {last}"
            ) from error


def _manager(folder: str, log: Any) -> type:
    """Starts this interpreter, whatever kernels and IPython start-up files the user has.

    It starts in an empty folder, where no file of the user's can stand in for a module.
    """
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    environment |= {"IPYTHONDIR": folder, "TQDM_DISABLE": "1"}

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

    return Manager
