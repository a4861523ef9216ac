"""Stops a notebook under test from downloading. Kernels run this file as they start."""

import os as _os
import sys as _sys
from urllib.parse import urlsplit as _urlsplit


def _refuse_downloads(event, arguments):
    if event == "urllib.Request" and _os.environ.get("DEGKIT_TEST_OFFLINE"):
        url = arguments[0]
        if _urlsplit(url).hostname not in (None, "127.0.0.1", "localhost"):
            raise RuntimeError(f"A test asked for {url}. Put the file in DEGKIT_PUBLIC_DATA.")


_sys.addaudithook(_refuse_downloads)
