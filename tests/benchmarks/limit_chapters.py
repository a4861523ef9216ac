"""Each chapter's Run All in a new kernel: its time, and the kernel's peak memory (Linux)."""

import time
from tempfile import TemporaryDirectory
from typing import NamedTuple

import nbformat
from nbclient import NotebookClient

from tests.notebooks.course import NOTEBOOKS

HEADER = "| Chapter | Run All | Peak memory | Under 20 s and 500 MB |\n|---|---|---|---|"
PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


class Run(NamedTuple):
    name: str
    seconds: float
    megabytes: float

    @property
    def met(self):
        return self.seconds < 20 and self.megabytes < 500

    def __str__(self):
        verdict = "met" if self.met else "MISSED"
        return f"| {self.name} | {self.seconds:.1f} s | {self.megabytes:.0f} MB | {verdict} |"


def rows():
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, as_version=4)
        notebook.cells.append(nbformat.v4.new_code_cell(PEAK))
        with TemporaryDirectory() as folder:
            start = time.perf_counter()
            NotebookClient(notebook).execute(cwd=folder)
            seconds = time.perf_counter() - start
        yield Run(path.stem, seconds, int(notebook.cells[-1].outputs[0].text) * 1024 / 1e6)
