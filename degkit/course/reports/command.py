"""``degkit report``: a subcommand for each template, with an option for each parameter."""

from pathlib import Path
from typing import Any

import click

from degkit.course.reports import values
from degkit.course.reports.batch import make_reports
from degkit.course.reports.kernel import ReportError
from degkit.course.reports.single import make_report
from degkit.course.reports.templates import Parameter, Template
from degkit.errors import InputError


def command(template: Template) -> click.Command:
    """The options arrive as text, and the template's own checks read them."""

    def run(output: str | None, batch: str | None, jobs: int | None, **options: Any) -> None:
        given = {name: value for name, value in options.items() if value not in (None, ())}
        try:
            if batch is not None:
                _batch(template, batch, output or f"{Path(batch).stem}-reports", jobs or 1, given)
            elif jobs is not None:
                raise InputError("--jobs is for a batch. Give --batch with a table, or drop it.")
            else:
                stem = f"{Path(given['data']).stem}-" if "data" in given else ""
                _single(template, output or f"{stem}{template.name}.html", given)
        except (InputError, ReportError) as error:
            raise click.ClickException(template.with_options(str(error))) from error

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


def _option(name: str, parameter: Parameter) -> click.Option:
    spelt = name.replace("_", "-")
    if parameter.parse is values.flag:
        return click.Option([f"--{spelt}/--no-{spelt}"], default=None, help=parameter.help)
    default = "" if parameter.default is None else f" [default: {parameter.default}]"
    return click.Option(
        [f"--{spelt}"],
        metavar=parameter.kind,
        help=parameter.help + default,
        multiple=parameter.parse is values.named_numbers,
    )


def _single(template: Template, output: str, given: dict[str, Any]) -> None:
    report = make_report(template.name, output, **given)
    click.echo("\n".join(report.results["conclusion"]))
    click.echo(f"Wrote {report.page}, {report.notebook.name} and {report.json.name}.")


def _batch(template: Template, table: str, output: str, jobs: int, given: dict[str, Any]) -> None:
    batch = make_reports(template.name, table, output, jobs=jobs, **given)
    for name, reason in batch.failures.items():
        click.echo(f"{name}: {template.with_options(reason)}", err=True)
    click.echo(f"{batch.summary().title}. See {batch.index}.")
    if batch.failures:
        raise SystemExit(1)
