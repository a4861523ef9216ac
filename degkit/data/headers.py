"""What a column's header says: its name, its unit, and the role that the name suggests."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from functools import lru_cache

TIME_UNITS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs second",
        "minutes": "min mins minute",
        "hours": "h hr hrs hour stunden heures horas",
        "days": "d day tage jours dias",
        "weeks": "wk wks week",
        "months": "mo month monate mois",
        "years": "y yr yrs year jahre jahr annee ans ano anos",
        "cycles": "cycle zyklen",
        "kilocycles": "kcycles",
        "megacycles": "mcycles",
        "km": "kilometres kilometers",
        "miles": "",
    }.items()
    for word in (unit, *words.split())
}
_LEVELS = "mm cm um µm μm nm inch inches mil mils % pct percent m/km in/mi mm/s °c"
LEVEL_UNITS = set(f"{_LEVELS} mg kg ah mah mv db ohm ohms mpa kpa psi ppm".split())
UNITS = {*LEVEL_UNITS, *TIME_UNITS}
STATISTICS = {"min", "max", "avg", "mean", "average", "median"}

# Each list runs from the surest name to the least sure.
AGES = "age|elapsed|elapsed time|zeit|alter|temps|tiempo|tempo|tijd|时间|時間|время"
DATES = "date|datetime|date time|timestamp|datum|fecha|日期|日付|дата"
YEARS = "year|calendar year|jahr|annee|ano"
USE = "mileage|odometer|distance|tonnage|revolutions|runtime|usage|betriebsstunden"
WHEN = "inspection|inspected|survey|measurement|measured|reading|test|visit|sample|observation"
RUNNING = "operating|operation|running|run|service|in service|exposure|elapsed|total|flight|load"
THINGS = (
    "unit|asset|specimen|item|component|device|equipment|machine|part|sample|subject|serial|sn|s n"
    "|tag|section|segment|pipe|pipeline|pump|laser|battery|cell|bearing|liner|cylinder|engine"
    "|motor|turbine|blade|wheel|belt|bridge|tank|valve|vehicle|tool|coupon|einheit|unite|unidad"
)
MEASURE_NAMES = ("measure", "parameter", "variable", "quantity", "metric", "indicator")
NUMBERED = "id|no|nr|num|number|name|code|label|ref"

TIME_NAMES = [
    "time",
    AGES,
    rf"({WHEN}|{RUNNING}) (time|age)|(time|age) (in service|at \w+|{'|'.join(TIME_UNITS)})",
    rf"(({RUNNING}) |number of |n )?(hours?|hrs?|(kilo|mega)?cycles?)"
    rf"( ({NUMBERED}|count|index|run))?",
    DATES,
    rf"({WHEN}) ?(date|on|at)|date (of )?({WHEN})",
    rf"(({WHEN}) )?({YEARS})",
    rf"(({RUNNING}) )?({'|'.join(word for word in TIME_UNITS if len(word) > 2)})( ({RUNNING}))?",
    USE,
    "t",
]
UNIT_NAMES = [
    "unit",
    rf"unit ?({NUMBERED})|units",
    rf"({THINGS}) ?({NUMBERED})",
    THINGS,
    "id|name",
    rf"(cml|tml)( ?({NUMBERED}))?",
]
# Parts and groups, which may belong in a unit's key.
_PARTS = (
    "batch|lot|charge|group|site|plant|district|region|state|county|route|road|line|lane|location"
    "|loc|point|spot|station|side|position|direction|axle|rig|channel|track|span|zone|area|member"
)
_REPEAT = (
    "(run|rep|repeat|replicate|replication|repetition|trial|pass|attempt|reading|measurement|record"
    f"|row|entry|inspector|operator|technician|crew|gauge|gage|instrument|method)( ?({NUMBERED}))?"
)
_TEMPERATURE = r"(.* )?(temp(erature|eratur)?|celsius|kelvin|fahrenheit|deg(rees)? ?[cfk])( .*)?"
_MARKED = r"[°º] ?([CFKcfk])\b|[(\[]([CFK])[)\]]"
_DEGREES = r"\b(?:(c)elsius|(f)ahrenheit|(k)elvin|(?:deg(?:rees)? ?|temp ?|temp\w+ |t )([cfk]))\b"
_STRESS = r"(.* )?(stress|load|humidity|rh|volts?|voltage|pressure|current|dose|speed)( .*)?"
_LEVEL = r".*(length|depth|crack|wear|level|loss|size|thickness|damage|lange|threshold).*|a"
_VALUE = "values?|level|readings?|measurement|measured value|degradation|(mess)?wert|valeur"
# Numbers that describe a reading without being one.
_CONTEXT = (
    rf"(.* )?({NUMBERED})|index|row|#|unnamed \d+|column \d+|batch|lot|group|site|run|visit"
    "|inspection|inspector|operator|technician|notes?|comments?|remarks?|status|failed|censored"
    "|threshold|limit|cost|(ambient |air |test )?temp(erature)?( [cfk])?|humidity|lat(itude)?"
    "|celsius|kelvin|fahrenheit|deg(rees)? ?[cfk]"
    "|lon(gitude)?|mean|average|total|(.* )?(date|year)|year .*|installed|built|in service"
)


@lru_cache(maxsize=4096)
def split(header: str) -> tuple[str, str | None]:
    """'Wear (mm)' is ('Wear', 'mm'). A name such as 'wear_mm' keeps its ending."""
    plain = header.translate(str.maketrans("（）［］", "()[]"))
    if bracket := re.fullmatch(r"(.+?)[ _]?[(\[]\s*(.+?)\s*[)\]]", plain):
        return bracket[1], bracket[2]
    ending = re.fullmatch(r"(.+?)(, ?| / | in |[_ /])([^_ ]+)", plain)
    if ending and (ending[3].lower() in LEVEL_UNITS or ending[3].lower() in TIME_UNITS):
        return header if len(ending[2]) == 1 else ending[1], ending[3]
    return header, None


@lru_cache(maxsize=4096)
def key(header: str) -> str:
    """The header in small letters and single spaces, without accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c)
    )
    return " ".join(re.findall(r"[^\W_]+", letters.casefold())) or header


def stem(header: str) -> str:
    """The `key` of the header without its unit."""
    return key(split(header)[0])


@lru_cache(maxsize=16384)
def _rank(header: str, *patterns: str) -> int | None:
    """The place of the first pattern that the name matches, with or without its unit."""
    name, unit = split(header)
    bare = name.removesuffix(unit) if unit and name == header else name
    forms = {key(name), key(bare.removesuffix(" in"))}
    ranks = (i for i, words in enumerate(patterns) for form in forms if re.fullmatch(words, form))
    return next(ranks, None)


def ranked(names: list[str], patterns: list[str]) -> list[str]:
    """The names that match `TIME_NAMES` or `UNIT_NAMES`, surest first."""
    ranks = {name: rank for name in names if (rank := _rank(name, *patterns)) is not None}
    return sorted(ranks, key=lambda name: ranks[name])


def _named(*patterns: str) -> Callable[[str], bool]:
    return lambda header: _rank(header, *patterns) is not None


is_time = _named(*TIME_NAMES)
is_unit = _named(*UNIT_NAMES)
says_unit = _named(*UNIT_NAMES[:2])  # has the word itself, as in "Unit ID"
is_value = _named(_VALUE)  # says only that here is the reading
is_context = _named(
    _CONTEXT, *TIME_NAMES, *UNIT_NAMES
)  # a label, a time or a circumstance; no measure
is_label = _named(
    *UNIT_NAMES, rf"(.* )?({THINGS}|{_PARTS}|{NUMBERED})"
)  # a thing, a part or a group
is_repeat = _named(_REPEAT)  # how, by whom or at which attempt a reading was taken


def is_temperature(header: str) -> bool:
    """Whether the name or its unit is that of a temperature."""
    other = _rank(header, _STRESS) is not None  # a load in K is in kips
    return _rank(header, _TEMPERATURE) is not None or bool(degrees(header) and not other)


def degrees(header: str) -> str | None:
    """The scale that the header gives a temperature, if any: "C", "F" or "K"."""
    marked = re.search(_MARKED, header.replace("℃", "°C").replace("℉", "°F"))
    found = marked or re.search(_DEGREES, key(header))
    return found[found.lastindex or 0].upper() if found else None


def is_stress(header: str) -> bool:
    """Whether the name is that of a condition which may hasten wear."""
    return is_temperature(header) or _rank(header, _STRESS) is not None


def is_level(header: str) -> bool:
    """Whether the name or its unit suggests an amount of damage."""
    return _rank(header, _LEVEL) is not None or (split(header)[1] or "").lower() in LEVEL_UNITS


def counts_time(header: str) -> bool:
    """Whether a header such as Cycles3 or Pump A (h) says that its cells are times."""
    words = set(key(re.sub(r"\d+", " ", header)).split())
    named = {word for word in TIME_UNITS if len(word) > 2} | {"time", "count", "age", "n", "t"}
    return bool(words & named) or (split(header)[1] or "").lower() in TIME_UNITS


def is_calendar(header: str) -> bool:
    """Whether the name promises dates."""
    return re.search(rf"\b({DATES})\b|date$", key(header)) is not None


def time_unit(header: str, stated: str | None) -> str | None:
    """The unit of a time column, from the one stated beside its name or from the name."""
    if stated:
        return TIME_UNITS.get(stated.lower(), stated)
    words = [word for word in key(header).split() if len(word) > 1 and word in TIME_UNITS]
    return TIME_UNITS[words[0]] if words else None


def level_unit(header: str) -> str | None:
    """The unit in the header of a measure: the ends of DAMAGE_Y and voltage_min are none."""
    name, unit = split(header)
    word = (unit or "").lower()
    ending = name == header and len(word) < 3 and word in TIME_UNITS
    return None if ending or word in STATISTICS else unit


def identifiers(headers: list[str]) -> list[str]:
    """The headers that look like labels of units: unit1, B0005, Pump A, 17.

    A header's *form* is its name with each number or closing capital masked. A header counts if
    another shares its form, or if it looks like a serial number by itself.
    """
    names = [split(header)[0] for header in headers]
    forms = [re.sub(r"\d+|(?<=[ _-])[A-Z]$|^[A-W]$", "\0", name).casefold() for name in names]
    counts = Counter(forms)
    return [
        header
        for header, name, form in zip(headers, names, forms, strict=True)
        if ("\0" in form and counts[form] > 1)
        or re.fullmatch(rf"[A-Z]-?\d+|[A-Z]*[-_#]?\d{{3,}}\w*|(?i:{THINGS})[ _#-]*\d+", name)
    ]
