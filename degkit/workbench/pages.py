"""The workbench's results as HTML and as code. A user's text is escaped or quoted here."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape

from degkit._display import Card, figure, first_few
from degkit.errors import Caution
from degkit.fleet import Fleet
from degkit.fleet.basis import basis
from degkit.fleet.result import file_bytes
from degkit.fleet.selection import Candidates
from degkit.fleet.table import DUE, FAILED, OVERDUE, by_urgency
from degkit.inference.predictive import Prior
from degkit.maintenance.costs import Costs
from degkit.views import markup
from degkit.workbench.form import with_labels

MOST_TO_SHOW, MOST_TO_NAME, MOST_CAUTIONS = 300, 10, 3
MOST_TO_DOWNLOAD = 20_000  # units; the files travel inside the page
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

STYLE = """<style>
.degkit-workbench { border: 1px solid var(--jp-border-color2, #ddd); border-radius: 6px;
  padding: 6px 10px 10px; max-width: 1000px; box-sizing: border-box; margin: 0; }
.degkit-workbench .widget-box { overflow: visible; }
.degkit-workbench .degkit-name { font-weight: 600; font-size: 15px; }
.degkit-workbench .widget-html-content { line-height: 1.4; min-width: 0; overflow-x: auto; }
.degkit-workbench > *, .degkit-workbench .widget-vbox > * { flex-shrink: 0; }
.degkit-workbench .degkit-verdict { margin-top: 8px; padding: 1px 9px 4px; font-size: 14px;
  border-left: 4px solid #1f6fb0; background: #1f6fb018; }
.degkit-workbench .degkit-threshold .widget-label { font-weight: 600; }
.degkit-workbench summary { cursor: pointer; margin-top: 4px; }
.degkit-workbench .widget-tab { margin: 10px 0 0; }
.degkit-workbench .widget-tab-contents { padding: 8px !important; }
.degkit-workbench td { white-space: nowrap; }
.degkit-workbench .degkit-policies td:first-of-type { white-space: normal; min-width: 260px;
  text-align: left; }
.degkit-workbench .degkit-card { margin-top: 6px; }
.degkit-workbench table { border-collapse: collapse; font-size: 12px; }
.degkit-workbench th, .degkit-workbench td { padding: 2px 9px; text-align: right; }
.degkit-workbench tbody th { text-align: left; white-space: nowrap; }
.degkit-workbench .degkit-units { max-height: 200px; overflow-y: auto; margin-top: 4px; }
.degkit-workbench thead { border-bottom: 1px solid var(--jp-border-color1, #bbb); }
.degkit-workbench tbody tr:nth-child(even) {
  background: color-mix(in srgb, currentColor 5%, transparent); }
.degkit-workbench .degkit-controls input { min-width: 0; width: 0; }
.degkit-workbench pre { padding: 8px 10px; margin: 8px 0 0; white-space: pre-wrap; font-size: 12px;
  word-break: normal; user-select: all;
  background: color-mix(in srgb, currentColor 6%, transparent); }
.degkit-workbench a[download] { display: inline-block; padding: 4px 12px; margin-right: 8px;
  color: #fff; background: #1f6fb0; border-radius: 3px; text-decoration: none; }
.degkit-waiting { opacity: 0.35; transition: opacity 0.2s 0.3s; }
</style>"""


def html(card: Card) -> str:
    """A card, with its notes in the form's terms."""
    return replace(card, notes=[with_labels(note) for note in card.notes])._repr_html_()


def ranking(found: Candidates) -> str:
    """The models by AIC, and under them the reasons why others are missing."""
    table = found.ranking.round({"loglik": 1, "aic": 1, "delta_aic": 1, "weight": 2})
    table.columns = ["parameters", "log-likelihood", "AIC", "behind the best", "weight"]
    names = defaultdict(list)
    for name, reason in found.refused.items():
        names[with_labels(reason).replace(name, "This model")].append(name)
    notes = [f"{', '.join(models)}: {reason}" for reason, models in names.items()]
    title = "Lower AIC is better: within 2 is a tie, more than 10 behind is ruled out"
    return html(Card(title, table, [*notes, *found.notes]))


def verdict(fleet: Fleet) -> str:
    """The headline, and the units to act on."""
    table, lines = by_urgency(fleet.table), []
    for action in (FAILED, DUE, OVERDUE):
        if units := list(table.index[table["action"] == action]):
            lines.append(f"{action.capitalize()}: {first_few(units, MOST_TO_NAME, str)}")
    card = Card(fleet.summary().title, notes=lines)
    return f"<div class='degkit-verdict'>{card._repr_html_()}</div>"


def cautions(found: Sequence[str]) -> str:
    """The most harmful in full; the rest open with a click."""
    blocks = [markup.block("warning", with_labels(caution)) for caution in found]
    if len(rest := blocks[MOST_CAUTIONS:]) > 1:
        fold = f"<details><summary>{len(rest)} lesser cautions</summary>{''.join(rest)}</details>"
        blocks[MOST_CAUTIONS:] = [fold]
    return "".join(blocks)


def without_cautions(card: Card) -> str:
    """A result's card, less what stands under the verdict."""
    return html(replace(card, notes=[n for n in card.notes if not isinstance(n, Caution)]))


def units(fleet: Fleet) -> str:
    """The plan in a box that scrolls, so that no urgent unit is cut from the middle."""
    table = fleet.summary().table
    assert table is not None
    table = table[["action", *table.columns.drop("action")]]
    elsewhere = set(basis(fleet))
    return scrolling(Card("", table, [note for note in fleet.notes if note not in elsewhere]))


def scrolling(card: Card) -> str:
    """A card with a row for each unit, the most urgent first."""
    assert card.table is not None
    rows = card.table.head(MOST_TO_SHOW).map(figure).to_html(border=0, index_names=False)
    cut = (
        [f"The {MOST_TO_SHOW} most urgent units are shown."]
        if len(card.table) > MOST_TO_SHOW
        else []
    )
    title = Card(card.title)._repr_html_() if card.title else ""
    notes = without_cautions(Card("", notes=[*cut, *card.notes]))
    box = "class='degkit-units tex2jax_ignore mathjax_ignore' tabindex='0'"
    return f"{title}<div {box}>{rows}</div>{notes}"


def policies(fleet: Fleet) -> str:
    """Each policy with its plan first, since the table may be wider than the panel."""
    if fleet.policies is None:
        return ""
    card, table = fleet.policies.summary(), fleet.policies.to_frame()
    card = replace(card, table=table[["plan", *table.columns.drop("plan")]])
    return f"<div class='degkit-policies'>{without_cautions(card)}</div>"


def grounds(fleet: Fleet) -> str:
    """What the forecast rests on."""
    return html(Card("What the forecast rests on", notes=[*basis(fleet)]))


def downloads(fleet: Fleet) -> str:
    """Links that save the table, on the reader's computer wherever the kernel runs."""
    if len(fleet.table) > MOST_TO_DOWNLOAD:
        return "This table is too long to download here. The code in the last tab saves it."
    return "".join(
        f'<a download="remaining_life{suffix}" href="data:{kind};base64,'
        f'{b64encode(file_bytes(fleet, suffix)).decode()}">Download {suffix}</a>'
        for suffix, kind in {".xlsx": XLSX, ".csv": "text/csv"}.items()
    )


def code(
    source: str,
    reading: Mapping[str, object],
    planning: Mapping[str, object],
    horizon: float | None = None,
    adaptive: bool = False,
) -> str:
    """The lines that repeat the analysis; `source` is already a Python expression."""

    def call(start: str, first: str, options: Mapping[str, object]) -> str:
        arguments = [first]
        for name, value in options.items():
            arguments.append("costs=costs" if name == "costs" else f"{name}={literal(value)}")
        line = f"{start}({', '.join(arguments)})"
        stacked = "".join(f"    {argument},\n" for argument in arguments)
        return line if len(line) <= 88 else f"{start}(\n{stacked})"

    def literal(value: object) -> str:
        if isinstance(value, Costs | Prior):
            given = ", ".join(
                f"{k}={literal(v)}" for k, v in vars(value).items() if v or k == "corrective"
            )
            return f"dk.{type(value).__name__}({given})"
        return repr(value).removesuffix(".0") if isinstance(value, float) else repr(value)

    lines = ["import degkit as dk", "", call("data = dk.read_inspections", source, reading)]
    costs = ["costs=costs"] if "costs" in planning else []
    if costs:
        lines.append(f"costs = {literal(planning['costs'])}")
    lines += [call("fleet = dk.analyse_fleet", "data", planning), "print(fleet)"]
    if costs:
        lines.append("print(fleet.policies)")
    if horizon:
        lines.append(f"print(fleet.budget({', '.join([literal(horizon), *costs])}))")
    if adaptive:
        lines.append(f"print(fleet.next_inspections({', '.join(costs)}))")
    return "\n".join([*lines, '# fleet.save("remaining_life.xlsx")'])


def listing(text: str) -> str:
    """Code as HTML; one click selects it all."""
    return f"<pre class='tex2jax_ignore mathjax_ignore'>{escape(text)}</pre>"
