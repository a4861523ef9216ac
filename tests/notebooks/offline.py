"""Kernels under test run this file as they start. It stops them from downloading."""

import gc as _gc
import os as _os
import sys as _sys


def _refuse_downloads(event, arguments):
    if event == "socket.getaddrinfo" and _os.environ.get("DEGKIT_TEST_OFFLINE"):
        host = arguments[0]
        if host not in (None, "", "127.0.0.1", "::1", "localhost"):
            raise RuntimeError(f"A test asked for {host}. Put the file in DEGKIT_PUBLIC_DATA.")


_sys.addaudithook(_refuse_downloads)
_gc.set_threshold(100_000)  # or imports spend much of their time looking for garbage

if _os.environ.get("DEGKIT_TEST_NO_PICTURES"):
    from degkit.views import Scene as _Scene
    from degkit.views import static as _static

    _blank = _static.png(_Scene([]))
    _static.png = lambda scene: _blank
