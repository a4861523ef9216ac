"""The ``degkit`` command. Each subcommand imports its own code, so that ``--help`` is quick."""

from typing import Any

import click

from degkit import __version__
from degkit.errors import InputError


class _Commands(click.Group):
    """Reports bad input as one message and a non-zero exit, with no traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="degkit")
def main() -> None:
    """A course and library on degradation, remaining life and maintenance."""


@main.command(options_metavar="", context_settings={"ignore_unknown_options": True})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[FOLDER] [OPTIONS]")
def lab(arguments: tuple[str, ...]) -> None:
    """Open the course in JupyterLab.

    Copies the chapters into FOLDER, never over an existing file, and starts JupyterLab there.
    FOLDER defaults to ./degkit-course, or to the current folder if it holds a chapter.

    Other options go to JupyterLab, such as --port 8890, --no-browser or --allow-root.
    """
    from degkit.lab.launch import launch

    launch(arguments)
