import subprocess
import sys
from importlib.metadata import version

import degkit as dk


def test_import_loads_no_widget_plotting_or_jupyter_package():
    program = (
        "import sys, degkit;"
        "[getattr(degkit, name) for name in degkit.__all__ if name != 'plot'];"
        "print(*{name.split('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    heavy = ("ipy", "IPython", "jupyter", "bqplot", "matplotlib", "nb", "papermill", "traitlets")
    assert "scipy" in loaded
    assert [name for name in loaded if name.startswith(heavy)] == []


def test_every_public_name_is_there_and_documented():
    assert all(getattr(dk, name).__doc__ for name in dk.__all__)
    assert set(dk.__all__) <= set(dir(dk))
    assert dk.__version__ == version("degkit")
