"""The kinds of caution, in order of the harm that comes of overlooking one."""

from collections.abc import Iterable

from degkit.errors import Caution

GRAVE = (
    # The verdict may be upside down, or about the wrong things.
    "direction",
    "threshold",
    "percent threshold",
    "unread sheets",
    "one unit",
    "ambiguous numbers",
    "hidden rows",
    "reading",
    "unused status",
    "status",
    # Something other than wear is in the readings.
    "common jump",
    "overhaul",
    "detected overhaul",
    "far time",
    "other scale",
    "copied readings",
    "wild reading",
    "reversals",
    "came back",
    "no trend",
    "backtest",
    "two surveys",
    "left-out column",
    "pooled stress",
    # The forecast rests on a curve that the readings speak against.
    "stress law",
    "levels off",
    "speeds up",
)
KINDS = (
    *GRAVE,
    # The plan leaves a risk open.
    "overdue",
    "failed count",
    "no scatter",
    "extrapolated stress",
    "slowing",
    "accelerating",
    # The model is in doubt.
    "other",
    "fit",
    "few readings",
    "start",
    "better model",
    "rival model",
    "misfit",
    "extrapolation",
    "policy",
    "discount",
    "never",
)


def ordered(cautions: Iterable[Caution]) -> tuple[Caution, ...]:
    """The most harmful first, and each once, even if a warning repeats a note with more words."""
    found = list(dict.fromkeys(cautions))
    rank = {kind: place for place, kind in enumerate(KINDS)}
    whole = [c for c in found if not any(other != c and other.startswith(c) for other in found)]
    return tuple(sorted(whole, key=lambda caution: rank.get(caution.kind, rank["other"])))


def among(notes: Iterable[object]) -> list[Caution]:
    """Those of a result's notes that are cautions."""
    return [note for note in notes if isinstance(note, Caution)]
