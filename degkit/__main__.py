"""``python -m degkit``, for where the ``degkit`` command is not on the path."""

from degkit.cli import main

if __name__ == "__main__":
    main(prog_name="python -m degkit")
