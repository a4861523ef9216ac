"""Labels that name no unit of their own: totals, means and limits, and respelt labels."""

import re
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd

from degkit._checks import Array
from degkit._display import plural
from degkit._messages import advice
from degkit.data import headers
from degkit.data.reading.readings import Readings
from degkit.data.reading.table import name_list

# What a word in a label claims. All but "limit" are the names of statistics in pandas.
CLAIMS = {
    "mean": "mean|average|avg|mittel(wert)?|durchschnitt|moyenne|media|promedio|平均",
    "sum": "(sub)?total[es]?|sum|summe|gesamt|somme|suma|合計|合计",
    "limit": "limite?s?|threshold|allow(ed|able)|alarm|spec|[ul]sl|grenzwert|seuil",
    "median": "median",
    "min": "min(imum)?",
    "max": "max(imum)?",
    "std": "std?( ?dev)?|sd|standard deviation",
}
CLAIM = re.compile("|".join(rf"\b(?P<{name}>{words})\b" for name, words in CLAIMS.items()))
SPELT_OUT = "minimum|maximum|median|standard deviation"
UNLIKE_A_NAME = re.compile(
    rf"(.* )?({CLAIMS['mean']}|{CLAIMS['sum']}|{CLAIMS['limit']})|{SPELT_OUT}"
)
NO_DIGITS = str.maketrans("", "", "0123456789")
FEWEST = 3  # labels of one form, beside which another form stands out
# The chance of a real unit's agreeing so well that is accepted: if its label has one of the words
# above but could be a name, and if its label is only unlike the others.
CHANCE_IF_NAMED, CHANCE_IF_ODD = 0.01, 1e-4
MOST_DECIMALS = 6  # readings with more count as not rounded
TWO_UNITS = 1.5  # times a usual unit's count of readings; one unit under two labels has fewer


def without_summaries(readings: Readings) -> Readings:
    """Leave out the totals, means and limits that stand among the units.

    A real unit may be called "Max", so a label only raises the question. The numbers settle it.
    """
    if not (claims := _claims(readings.labels)):
        return readings
    suspect = np.isin(readings.codes, list(claims))
    real = ~suspect & (readings.codes >= 0)
    if not real.any():
        return readings
    block = np.cumsum(real & np.r_[False, suspect[:-1]])  # a subtotal closes its block of rows
    frame = pd.DataFrame({"unit": readings.codes, "time": readings.time, "block": block, "all": 0})
    chances = []
    for values in readings.values.values():
        rows, read = frame.assign(value=values), ~np.isnan(values)
        if (real & read).any() and (suspect & read).any():
            chances.append(_by_chance(rows[suspect & read], rows[real & read], claims))
    if not chances:
        return readings
    by_unit = pd.concat(chances).groupby(level=0)
    chance = by_unit.min().where(by_unit.max() <= 1, np.inf)  # every measure must agree
    gone, doubtful, labels = [], [], readings.labels
    for code, value in zip(chance.index, chance, strict=True):
        unlike_a_name = UNLIKE_A_NAME.fullmatch(headers.key(labels[code]))
        named = claims[code] != "odd"
        if value <= (1 if unlike_a_name else CHANCE_IF_NAMED if named else CHANCE_IF_ODD):
            gone.append(code)
        elif unlike_a_name or (named and value <= 1):
            doubtful.append(labels[code])
    if doubtful:
        readings.table.doubt(
            f"Kept {name_list(doubtful)} among the units, since the numbers do not prove a total, "
            "a mean or a limit. If it is one, remove it from the table."
        )
    if not gone:
        return readings
    note = f"Left out {name_list(labels[code] for code in gone)}: the numbers are totals, means "
    note += "or limits, and not a unit's readings."
    if any(claims[code] == "limit" for code in gone):
        note += advice(" Give a limit as {threshold=}.")
    readings.table.notes.append(note)
    return readings.take(~np.isin(readings.codes, gone))


def _claims(labels: list[str]) -> dict[int, str]:
    """By code, the statistic that a label names; or "odd" if it is unlike most of the others."""
    forms = "\0".join(labels).translate(NO_DIGITS).split("\0")
    counts = Counter(form if len(form) > 1 else "" for form in forms)  # A, B and C are alike
    alike = max(counts.values(), default=0) >= max(FEWEST, len(labels) / 2)
    claims = {}
    for form, count in counts.items():
        if word := CLAIM.search(headers.key(form)):
            claims[form] = str(word.lastgroup)
        elif form and alike and count == 1:
            claims[form] = "odd"
    return {code: claims[f] for code, f in enumerate(forms) if f in claims} if claims else {}


def _by_chance(own: pd.DataFrame, real: pd.DataFrame, claims: dict[int, str]) -> pd.Series:
    """For each suspect, roughly the chance that a real unit would fit its label's claim so well.

    It is infinite where the suspect's readings are not what is claimed of the `real` ones.
    """
    claim, step = own.unit.map(claims), _rounding(real.value.to_numpy())
    by_unit = own.groupby("unit")
    level, count, word = by_unit.value.first(), by_unit.size(), claim.groupby(own.unit).first()

    # A limit never changes. Nor may a coarse reading, but that lies where units start.
    steady, new = by_unit.value.nunique() == 1, real.groupby("unit").value.first()
    apart = steady & word.isin(["limit", "min", "max"]) & ~level.between(new.min(), new.max())
    sure = apart & ((count > 2) | by_unit.time.first().isna())
    possible = (apart & (count > 1)) | (steady & (word == "limit"))
    tries = [pd.Series(np.select([sure, possible], [0, 1], np.inf), level.index)]

    for statistic in set(claim) - {"limit", "odd"}:
        rows = own[claim == statistic]
        heading = rows.assign(block=rows.block + 1)  # a subtotal may stand above its block
        for keys in (["time"], ["all"], ["block", "time"], ["block"]):
            for placed in (rows, heading) if "block" in keys else (rows,):
                tries.append(_agreement(placed, real, keys, statistic, step))
    if (odd := own[claim == "odd"]).size:
        tries += [_agreement(odd, real, ["time"], name, step) for name in ("sum", "mean")]
    return pd.concat(tries).groupby(level=0).min()


def _agreement(
    own: pd.DataFrame, real: pd.DataFrame, keys: list[str], statistic: str, step: float
) -> pd.Series:
    """That chance, for the claim that each row is a statistic of the rows that share its `keys`."""
    groups = real.groupby(keys).value.agg(claimed=statistic, count="size", spread="std")
    rows = own.join(groups, on=keys)
    # Each reading was rounded, and the errors add up in a sum. An extreme is an exact copy.
    margin = step * {"sum": np.sqrt(rows["count"]), "min": 0.5, "max": 0.5}.get(statistic, 1)
    equal = ((rows.value - rows.claimed).abs() <= margin) & (rows["count"] > 1)
    chance = (step / rows.spread).clip(upper=1).groupby(rows.unit).prod()
    return chance.where(equal.groupby(rows.unit).all(), np.inf)


def _rounding(values: Array) -> float:
    """The last decimal place that the readings use."""
    some = values[:: max(1, len(values) // 1000)]
    places = (n for n in range(MOST_DECIMALS) if np.allclose(some.round(n), some, 1e-12, 0))
    return 10.0 ** -next(places, MOST_DECIMALS)


def doubt_respellings(readings: Readings) -> None:
    """Leave a caution if labels differ only in punctuation or leading zeros, as U-07 and U7 do."""
    labels = readings.labels
    plain = re.sub(r"(?<=\d)\.0(?=\0)", "", "\0".join(labels).casefold() + "\0")
    plain = re.sub(r"[^\w\0+]+|_+", " ", plain)
    plain = re.sub(r"0(?<!\d0)0*(?=\d)| (?<!\d ) *| +(?![ \d])", "", plain)  # 1-11 is not 11-1
    keys = plain.split("\0")[:-1]
    if len(set(keys)) == len(keys):
        return
    spellings = defaultdict(list)
    for code, key in enumerate(keys):
        spellings[key].append(code)
    times = pd.Series(readings.time).groupby(readings.codes).indices
    counts = {code: len(rows) for code, rows in times.items()}
    usual = np.median([sum(counts.get(code, 0) for code in same) for same in spellings.values()])
    pairs = [
        (labels[one], labels[other])
        for same in spellings.values()
        for one, other in pairwise(code for code in same if code in times)
        if labels[one].casefold() != labels[other].casefold()  # that has its own caution
        and not _side_by_side(readings.time[times[one]], readings.time[times[other]], usual)
    ]
    if pairs:
        more = f", and {plural(len(pairs) - 1, 'more such pair')}" if pairs[1:] else ""
        readings.table.doubt(
            f"Kept {pairs[0][0]!r} and {pairs[0][1]!r} as separate units{more}. "
            "If they are one, spell them alike."
        )


def _side_by_side(one: Array, other: Array, usual: float) -> bool:
    """Whether two labels were read at one time, or each had its own visits over the same period."""
    overlap = max(one.min(), other.min()) < min(one.max(), other.max())
    return bool(
        np.isin(one, other).any() or (overlap and one.size + other.size > TWO_UNITS * usual)
    )
