"""Stops a notebook under test from downloading. Kernels run this file as they start."""

import os as _os
import sys as _sys


def _refuse_downloads(event, arguments):
    if event == "socket.getaddrinfo" and _os.environ.get("DEGKIT_TEST_OFFLINE"):
        host = arguments[0]
        if host not in (None, "", "127.0.0.1", "::1", "localhost"):
            raise RuntimeError(f"A test asked for {host}. Put the file in DEGKIT_PUBLIC_DATA.")


_sys.addaudithook(_refuse_downloads)
