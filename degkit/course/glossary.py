"""The manual's glossary, for a reader who has only a notebook open."""

from dataclasses import dataclass
from pathlib import Path

from degkit.errors import InputError

# A wheel carries the page inside the package; a checkout keeps it with the manual.
_PACKAGED = Path(__file__).with_name("glossary.md")
PAGE = _PACKAGED if _PACKAGED.is_file() else Path(__file__).parents[2] / "docs" / "glossary.md"


@dataclass(frozen=True, repr=False)
class _Entries:
    text: str
    markdown: str

    def __repr__(self) -> str:
        return self.text

    def _repr_markdown_(self) -> str:
        return self.markdown


def glossary(word: str = "") -> _Entries:
    """Show the course's terms and symbols, folded by topic, or the entries that mention `word`.

    Examples
    --------
    >>> glossary("law of lifetime")
    | Weibull | A law of lifetime whose hazard is a power of age | 1 |
    """
    sections = PAGE.read_text(encoding="utf-8").split("\n## ")[1:]
    tables = {title: rows for title, _, *rows in map(str.splitlines, sections)}
    if not word:
        folds = [
            "\n".join([f"<details><summary>{title}</summary>", "", *rows, "", "</details>"])
            for title, rows in tables.items()
        ]
        return _Entries(f"Glossary: {'; '.join(tables)}", "\n\n".join(folds))
    found, shown = [], []
    for heading, rule, *rows in tables.values():
        if hits := [row for row in rows if str(word).strip().casefold() in row.casefold()]:
            found += hits
            shown.append("\n".join([heading, rule, *hits]))
    if not found:
        raise InputError(f"No entry mentions {word!r}. Try part of it, or glossary() for them all.")
    return _Entries("\n".join(found), "\n\n".join(shown))
