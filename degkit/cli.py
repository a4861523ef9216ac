"""The ``degkit`` command. Each subcommand imports its own code, so that ``--help`` is quick."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import click

from degkit import __version__
from degkit.errors import InputError, collecting


class _Commands(click.Group):
    """Reports bad input as one message and a non-zero exit, with no traceback."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows has no μ, for one
            sys.stdout.reconfigure(errors="backslashreplace")
        return super().main(*arguments, **options)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            raise click.ClickException(str(error)) from error


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning once, without its place in the code."""
    with collecting() as caught:
        yield
    for message in dict.fromkeys(caught):
        click.echo(f"Warning: {message}", err=True)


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


class _Templates(click.Group):
    """Makes a template's command when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        from degkit.reports.templates import TEMPLATES

        return list(TEMPLATES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        from degkit.reports.command import command
        from degkit.reports.templates import find_template

        return command(find_template(cmd_name))

    def invoke(self, ctx: click.Context) -> object:
        from degkit.reports.interpreter import standing_by

        with nullcontext() if {"-h", "--help"} & set(ctx.args) else standing_by():
            return super().invoke(ctx)


@main.group(cls=_Templates, subcommand_metavar="TEMPLATE [OPTIONS]")
def report() -> None:
    """Write a report as a page, a notebook and JSON.

    \b
    degkit report fleet --data laser.csv --threshold 10 --output laser.html
    """


@main.command()
@click.argument("roster")
@click.option("--output", "-o", default="handouts", metavar="FOLDER", show_default=True)
@click.option(
    "--chapter",
    type=int,
    multiple=True,
    metavar="N",
    help="Repeat for several; by default, all from 1 on.",
)
@click.option("--seed", default=0, metavar="N", help="Another seed gives other numbers.")
@click.option("--hints", is_flag=True, help="Print each exercise's hint on the sheets.")
@click.option("--column", multiple=True, metavar="NAME", help="The column that names a student.")
def handouts(
    roster: str,
    output: str,
    chapter: tuple[int, ...],
    seed: int,
    hints: bool,
    column: tuple[str, ...],
) -> None:
    """Write each student an exercise sheet, and an answer key.

    ROSTER is a CSV or xlsx file with a row for each student, or a plain list of names.
    """
    from degkit._display import plural
    from degkit.course.handouts import make_handouts

    with _plain_warnings():
        sheets = make_handouts(
            roster, output, chapters=chapter, seed=seed, hints=hints, columns=column
        )
    folder = sheets[0].parent
    click.echo(f"Wrote {plural(len(sheets), 'sheet')} to {folder}.")
    click.echo(f"The key is {folder.parent / 'answer-key.html'}, and as a table answer-key.csv.")


@main.command()
@click.argument("roster")
@click.option("--chapter", required=True, metavar="N", help='From 1 to 9, or "capstone".')
@click.option("--output", "-o", default="course", metavar="FOLDER", show_default=True)
@click.option("--seed", type=int, metavar="N", help="By default, one that nobody can guess.")
@click.option("--column", multiple=True, metavar="NAME", help="The column of students' ids.")
def assignment(
    roster: str, chapter: str, output: str, seed: int | None, column: tuple[str, ...]
) -> None:
    """Add an assignment that marks itself to an nbgrader course folder.

    Each student on ROSTER gets an inspection file and numbers of their own. Run it again for
    another chapter, or to add a latecomer; submissions and marks are never touched.
    """
    from degkit._display import plural
    from degkit.course.assignments.folder import make_assignment

    with _plain_warnings():
        name, added = make_assignment(roster, chapter, output, seed=seed, columns=column)
    click.echo(f"Added {plural(len(added), 'student')} to {name} in {output}.")
    click.echo(f"Their ids and answers are in keys/{name}.csv. Keep keys/ and source/ private.")
    click.echo(f"Next, in that folder: nbgrader generate_assignment {name} --force")
    click.echo("Autograding runs students' code with your rights. Isolate it, as the manual shows.")


@main.command()
@click.option("--output", "-o", default="site", metavar="FOLDER", show_default=True)
def book(output: str) -> None:
    """Build the manual and the chapters into a website.

    Run it in a checkout of degkit. It needs no network, and any warning fails the build.
    """
    from degkit.course.book import build_book

    click.echo(f"Open {build_book(output)}.")
