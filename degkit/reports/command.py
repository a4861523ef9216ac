"""``degkit report``: a subcommand for each template, with an option for each parameter."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from degkit._settings import Setting
from degkit.errors import InputError, message_of
from degkit.reports.batch import make_reports
from degkit.reports.kernel import ReportError
from degkit.reports.single import make_report
from degkit.reports.templates import Template


def command(template: Template) -> click.Command:
    """The options arrive as text, and the template's own checks read them."""

    def run(output: str | None, batch: str | None, jobs: int | None, **options: object) -> None:
        given = {name: value for name, value in options.items() if value not in (None, ())}
        try:
            with _without_slow_imports():
                if batch is not None:
                    folder = output or f"{Path(batch).stem}-reports"
                    _batch(template, batch, folder, jobs or 1, given)
                elif jobs is not None:
                    raise InputError(
                        "--jobs is for a batch. Give --batch with a table, or drop it."
                    )
                else:
                    _single(template, output, given)
        except (InputError, ReportError) as error:
            raise click.ClickException(template.with_flags(message_of(error))) from error

    options = [_option(name, parameter) for name, parameter in template.parameters.items()]
    options[2:2] = [
        click.Option(
            ["--output", "-o"],
            metavar="PATH",
            help="The page, ending in .html; the .ipynb and .json go beside it. For a batch, a "
            "folder.",
        )
    ]
    options += [
        click.Option(["--batch"], metavar="TABLE", help="A report for each row of parameters."),
        click.Option(["--jobs"], type=click.IntRange(1), metavar="N", help="How many at once."),
    ]
    return click.Command(template.name, callback=run, params=[*options], help=template.help)


@contextmanager
def _without_slow_imports() -> Iterator[None]:
    """jsonschema does without this parser of addresses, which takes over a second to build.

    No notebook needs it, and imports leave little garbage to look for. Only the command may
    change such things, since the process is then our own.
    """
    slow = "rfc3987_syntax"
    hidden = sys.modules.setdefault(slow, None) is None  # type: ignore[arg-type]
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # nor is it worth looking for on the way out
    try:
        yield
    finally:
        gc.set_threshold(*usual)
        if hidden:
            del sys.modules[slow]


def _option(name: str, setting: Setting[object]) -> click.Option:
    spelt, words = name.replace("_", "-"), setting.help.replace("`", "'")
    if setting.metavar == "FLAG":
        return click.Option([f"--{spelt}/--no-{spelt}"], default=None, help=words)
    if setting.default is not None:
        words += f" [default: {setting.default}]"
    is_list = "[," in setting.metavar or "=" in setting.metavar  # the flag may then be repeated
    return click.Option([f"--{spelt}"], metavar=setting.metavar, help=words, multiple=is_list)


def _single(template: Template, output: str | None, given: dict[str, Any]) -> None:
    stems = [Path(file).stem for file in template.parse(given).files[:1]]
    report = make_report(
        template.name, output or f"{'-'.join([*stems, template.name])}.html", **given
    )
    click.echo("\n".join(report.results["conclusion"]))
    click.echo(f"Wrote {report.page}, {report.notebook.name} and {report.json.name}.")


def _batch(template: Template, table: str, output: str, jobs: int, given: dict[str, Any]) -> None:
    batch = make_reports(template.name, table, output, jobs=jobs, **given)
    for name, reason in batch.failures.items():
        click.echo(f"{name}: {template.with_flags(reason)}", err=True)
    click.echo(f"{batch.summary().title}. See {batch.index}.")
    if batch.failures:
        raise SystemExit(1)
