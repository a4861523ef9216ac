"""The buttons and cards on which chapter 9's game is played."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from html import escape

import ipywidgets
import numpy as np
import pandas as pd

import degkit as dk
from degkit.controls import Slider
from degkit.explorers import Explorer
from degkit.explorers.ch06_policies import COSTS, PIPE
from degkit.explorers.ch09_game import PIPES, YEARS, Game
from degkit.views import Scene
from degkit.views.colours import ROLES

STYLE = """<style>
.degkit-game .jupyter-button { width: auto; flex: none; }
.degkit-game .widget-html-content { line-height: 1.35; min-width: 0; }
.degkit-game .degkit-moves { flex-flow: row wrap; align-items: center; }
.degkit-game .degkit-news { min-height: 2.8em; margin: 4px 2px 0; }
.degkit-pipe { border: 1px solid var(--jp-border-color2, #ddd); border-radius: 4px; padding: 2px; }
.degkit-pipe.degkit-due { border-color: #e69f00; background: #e69f0022; }
.degkit-pipe .widget-html-content { font-size: 12px; }
.degkit-pipe i { font-size: 11px; float: right; }
.degkit-pipe svg { display: block; width: 100%; height: auto; }
.degkit-game .degkit-pipe .jupyter-button { flex: 1; font-size: 11px; padding: 0; margin: 1px; }
.degkit-over .degkit-work { display: none; }
</style>"""
WIDE, HIGH = 126, 44  # a card's picture
Target = int | Iterable[str]  # what a move applies to: years to wait, or pipes


class Board(Explorer):
    """The game as an explorer. Reset keeps the random numbers, and Resample draws new ones.

    It takes the keywords of `Game`.

    Attributes
    ----------
    game
        The `Game` being played.
    """

    def __init__(
        self,
        *,
        wear: dk.GammaProcess = PIPE,
        threshold: float = 15,
        costs: dk.Costs = COSTS,
        seed: int = 0,
    ) -> None:
        self._new = lambda seed: Game(wear, threshold, costs, seed)
        self.game: Game = self._new(seed)
        self._news = ipywidgets.HTML().add_class("degkit-announced").add_class("degkit-news")
        self._faces = {pipe: ipywidgets.HTML() for pipe in PIPES}
        self._cards = {pipe: self._card(pipe) for pipe in PIPES}
        limit = Slider("Your limit (mm)", 0, threshold, round(0.8 * threshold), step=0.5)
        super().__init__("Twelve pipes, thirty years", {"limit": limit}, self._draw, seed, None)

        waits = {"Wait 1 year": 1} | {f"Wait {n} years": n for n in (2, 3, 5)}
        time = [self._button_for(text, "wait", n, "primary") for text, n in waits.items()]
        time.append(self._button_for("Skip to the end", "wait", YEARS))
        work = [
            self._button_for("Inspect all", "inspect", PIPES),
            self._button_for("Inspect if expected over limit", "inspect", self._over("expected")),
            self._button_for("Replace if read over limit", "replace", self._over("reading")),
        ]
        columns = "repeat(auto-fill, minmax(max(122px, 100% / 6 - 4px), 1fr))"
        layout = {"grid_template_columns": columns, "grid_gap": "4px"}
        heading, slider, *figure = self.widget.children
        self.widget.children = [
            ipywidgets.HTML(STYLE, layout={"display": "none"}),
            heading,
            slider,
            ipywidgets.HBox(time).add_class("degkit-moves"),
            ipywidgets.HBox(work).add_class("degkit-moves").add_class("degkit-work"),
            self._news,
            ipywidgets.GridBox(list(self._cards.values()), layout=layout),
            *figure,
        ]
        self.widget.add_class("degkit-game")
        self._say("Every pipe is new. Let some years pass, then inspect.")

    def play(self, move: str, what: Target) -> None:
        """Make a move from Python: ``play("wait", 3)``, ``play("inspect", "AB")`` or "replace"."""
        if move not in ("wait", "inspect", "replace"):
            raise dk.InputError(f"A move is 'wait', 'inspect' or 'replace', not {move!r}.")
        self._say(getattr(self.game, move)(what))
        self.set()
        if self.game.over:
            self.widget.add_class("degkit-over")

    def reset(self) -> None:
        """Start again, with the same random numbers."""
        self._begin(self.seed or 0, "the same")
        self.set()

    def resample(self) -> None:
        """Start again, with new random numbers."""
        self._begin((self.seed or 0) + 1, "new")
        super().resample()

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, object], dict[str, object]]:
        # Year 0 is an empty picture, so a reader without a kernel sees somebody else's game.
        game = self._new((self.seed or 0) + 1000)
        for years, pipes in ((6, PIPES), (3, "ACEFHJK"), (2, "BDGIL")):
            game.wait(years)
            game.inspect(pipes)
            game.replace(game.known.index[game.known["reading"] >= 0.7 * game.threshold])
        game.wait(1)
        scene = game.scene(self.values["limit"])
        note = "An example of a game in progress. Run this cell in JupyterLab to play your own."
        data, metadata = replace(scene, notes=[note])._repr_mimebundle_()
        return {**self.widget._repr_mimebundle_(), **data, "text/plain": repr(self)}, metadata

    def _begin(self, seed: int, luck: str) -> None:
        self.game = self._new(seed)
        self.widget.remove_class("degkit-over")
        self._say(f"A new game on {luck} luck. Every pipe is new.")

    def _over(self, column: str) -> Callable[[], Target]:
        return lambda: self.game.known.index[self.game.known[column] >= self.values["limit"]]

    def _button_for(
        self, text: str, move: str, what: Target | Callable[[], Target], style: str = ""
    ) -> ipywidgets.Button:
        # None is ever disabled, which would drop the keyboard's focus. An idle move says why.
        button = ipywidgets.Button(description=text, button_style=style)
        button.on_click(lambda _: self.play(move, what() if callable(what) else what))
        return button

    def _card(self, pipe: str) -> ipywidgets.VBox:
        moves = [self._button_for(f"{m.title()} {pipe}", m, pipe) for m in ("inspect", "replace")]
        row = ipywidgets.HBox(moves).add_class("degkit-work")
        return ipywidgets.VBox([self._faces[pipe], row]).add_class("degkit-pipe")

    def _say(self, news: str) -> None:
        year = f"Year {self.game.year} of {YEARS}."
        news = news.removeprefix(f"It is year {self.game.year}.")
        self._news.value = f"<b>{year}</b> {escape(news)}"

    def _draw(self, values: dict[str, object], seed: int | None) -> Scene:
        game, limit = self.game, self.values["limit"]
        events, paths = game.events.to_records(), game.paths.to_records()
        for k, (pipe, known) in enumerate(game.known.iterrows()):
            own = events[events["asset"] == k]
            picture = _history(game, own, paths[paths["asset"] == k])
            words = _leaks(own) if game.over else _last_seen(known)
            due = bool(known["expected"] >= limit and known["age"] and not game.over)
            name = f"<b>Pipe {pipe}</b>, age {known['age']:.0f}{' <i>due</i>' * due}"
            self._faces[pipe].value = name + picture + words
            card = self._cards[pipe]
            (card.add_class if due else card.remove_class)("degkit-due")
        return game.scene(limit)


def _last_seen(known: pd.Series) -> str:
    if known["unseen"] == known["age"]:
        return "Not yet read" if known["age"] else "New"
    when = "now" if not known["unseen"] else f"at age {known['age'] - known['unseen']:.0f}"
    return f"<b>{known['reading']:.1f} mm</b> {when}"


def _leaks(events: np.ndarray) -> str:
    years = [f"{year:.0f}" for year in np.ceil(events["time"][events["event"] == "failure"])]
    return f"<b>Leaked in year {', '.join(years)}</b>" if years else "Never leaked"


def _history(game: Game, events: np.ndarray, paths: np.ndarray) -> str:
    """One pipe's thirty years in small: readings, replacements and, at the end, the truth."""

    def at(year: float, level: float) -> str:
        height = min(level / game.threshold, 1.1) * (HIGH - 10)
        return f"{3 + year / YEARS * (WIDE - 6):.1f},{HIGH - 3 - height:.1f}"

    def stroke(path: str, colour: str, width: float, dashes: str = "none") -> str:
        style = f"stroke='{colour}' stroke-width='{width}' stroke-dasharray='{dashes}'"
        return f"<path d='{path}' {style} stroke-linecap='round' fill='none'/>" if path else ""

    top = game.threshold
    parts = [
        stroke(f"M{at(0, top)}L{at(YEARS, top)}", ROLES["threshold"], 1, "3 3"),
        stroke(f"M{at(0, 0)}L{at(YEARS, 0)}", ROLES["muted"], 0.5),
        stroke(f"M{at(0, 0)}L{at(game.year, 0)}", ROLES["muted"], 2),
    ]
    for kind, colour in (("preventive", "spare"), ("corrective", "threshold")):
        years = events["time"][events["event"] == kind]
        parts.append(
            stroke("".join(f"M{at(t, 0)}L{at(t, top)}" for t in years), ROLES[colour], 1.5)
        )
    pens = np.where(np.diff(paths["cycle"], prepend=0), "M", "L")
    truth = map(str.__add__, pens, map(at, paths["time"], paths["level"]))
    if len(paths):
        parts.append(f"<g class='degkit-truth'>{stroke(''.join(truth), ROLES['gamma'], 1.5)}</g>")
    seen = events[events["event"] == "inspection"]
    dots = "".join(f"M{place}h0" for place in map(at, seen["time"], seen["level"]))
    parts.append(stroke(dots, "currentColor", 3.5))
    return f"<svg viewBox='0 0 {WIDE} {HIGH}' aria-hidden='true'>{''.join(parts)}</svg>"
