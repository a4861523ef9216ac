"""The HTML around a live figure: legends, read-outs and messages. All text is escaped here."""

from collections.abc import Iterable
from html import escape

from matplotlib import colormaps
from matplotlib.colors import to_hex

from degkit.views.colours import INK
from degkit.views.marks import HeatMap, Stroke
from degkit.views.scene import Scene, rounded

STYLE = """<style>
.degkit-view .bqplot { --bq-axis-tick-stroke: var(--jp-border-color3, #eee);
  --bq-axis-path-stroke: var(--jp-border-color1, #bbb); --bq-plotarea-background-fill: none;
  --bq-axis-tick-text-fill: var(--jp-ui-font-color1, #222); margin: 0;
  --bq-axislabel-fill: var(--jp-ui-font-color1, #222); }
.degkit-view .bqplot > svg .axis .tick text { font: 11px var(--jp-ui-font-family, sans-serif); }
.degkit-view .bqplot > svg .axis text.axislabel { font: 12px var(--jp-ui-font-family, sans-serif); }
.degkit-view .bqplot path.line { stroke-linecap: round; stroke-linejoin: round; }
.degkit-view .bqplot .curve { pointer-events: none; }
.degkit-view .bqplot .object_grp { cursor: grab; }
.degkit-view .widget-html-content { line-height: 1.4; min-width: 0; overflow-wrap: anywhere; }
.degkit-view .widget-html { margin: 0; }
.degkit-stale .bqplot, .degkit-stale .degkit-readouts { opacity: 0.3; }
.degkit-title { font-weight: 600; text-align: center; padding: 6px 0 0 40px; }
.degkit-legend { display: flex; flex-wrap: wrap; justify-content: center; gap: 0 12px;
  font-size: 12px; padding: 0 0 4px 24px; }
.degkit-legend i { display: inline-block; vertical-align: middle; margin: 0 5px; }
.degkit-readouts { display: flex; flex-wrap: wrap; gap: 6px; margin-top: 6px; }
.degkit-readouts div { background: var(--jp-layout-color2, #eee); border-radius: 4px;
  background: color-mix(in srgb, currentColor 7%, transparent); padding: 3px 9px; font-size: 12px; }
.degkit-readouts b { display: block; font-size: 15px; font-variant-numeric: tabular-nums; }
.degkit-note { margin-top: 6px; }
.degkit-error, .degkit-warning { margin-top: 6px; padding: 4px 9px; line-height: 1.4;
  border-left: 4px solid #e69f00; background: #e69f0022; }
.degkit-error { border-color: #d55e00; background: #d55e0022; }
</style>"""


def themed(colour: str) -> str:
    """A CSS colour; ink follows the light or dark theme."""
    return f"var(--jp-ui-font-color1, {INK})" if colour == INK else colour


def block(kind: str, text: str) -> str:
    """Text as a "title", "note", "warning" or "error"."""
    return _box(kind, escape(text)) if text else ""


def legend(entries: Iterable[tuple[str, Stroke]], heat: HeatMap | None) -> str:
    """A sample of each labelled mark, and the colour bar."""
    samples: dict[str, str] = {}
    for label, stroke in entries:
        samples.setdefault(label, _sample(stroke))
    items = [f"<span><i style='{css}'></i>{escape(label)}</span>" for label, css in samples.items()]
    if heat:
        low, high = map(rounded, heat._range())
        stops = ",".join(map(to_hex, colormaps[heat.palette]([k / 8 for k in range(9)])))
        bar = f"<i style='width:90px;height:10px;background:linear-gradient(90deg,{stops})'></i>"
        name = f"{escape(heat.label)}: " if heat.label else ""
        items.insert(0, f"<span>{name}{low}{bar}{high}</span>")
    return _box("legend", "".join(items))


def caption(scene: Scene) -> str:
    """The read-outs and the notes."""
    cells = "".join(
        f"<div>{escape(str(name))}<b>{escape(rounded(value))}</b></div>"
        for name, value in scene.readouts.items()
    )
    return _box("readouts", cells) + "".join(block("note", note) for note in scene.notes)


def _box(kind: str, html: str) -> str:
    # The last two classes keep MathJax away from a dollar sign in a user's label.
    return f"<div class='degkit-{kind} tex2jax_ignore mathjax_ignore'>{html}</div>"


def _sample(stroke: Stroke) -> str:
    colour = themed(stroke.colour)
    if stroke.kind == "fill":
        return f"width:16px;height:10px;background:{colour};opacity:{stroke.opacity + 0.1:g}"
    if stroke.kind == "dots":
        return f"width:8px;height:8px;border-radius:4px;background:{colour}"
    style = "dashed" if stroke.kind == "dashed" else "solid"
    return f"width:18px;border-top:{max(1, round(stroke.width))}px {style} {colour}"
