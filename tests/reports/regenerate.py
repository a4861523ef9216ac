"""Write the templates' parameters cells and the manual's option tables from the declarations.

Run ``python -m tests.reports.regenerate`` after changing an option.
"""

import json
import re
from pathlib import Path

from degkit.fleet.options import READING
from degkit.reports.settings import EXAMPLE
from degkit.reports.templates import TEMPLATES

DOCS = Path(__file__).parents[2] / "docs"
TABLE = re.compile(r"(<!-- Generated: (\w+) options -->\n).*?(<!-- End -->)", re.S)
LONGEST_LINE = 100
SHOWN = (str, int, float)  # of a default; None and False mean that nothing is done


def cell_line(name, setting):
    start = f"{name} = {json.dumps(EXAMPLE if name == 'data' else setting.default)}"
    start = start.replace("= null", "= None")
    sentence = re.split(r"(?<=\.) ", setting.help)[0].replace("`", '"')
    line = f"{start}  # {sentence}"
    return line if len(line) <= LONGEST_LINE else f"{start}  # {setting.label}."


def notebook(template):
    content = json.loads(template.path.read_text("utf-8"))
    (cell,) = [c for c in content["cells"] if "parameters" in c["metadata"].get("tags", [])]
    lines = [cell_line(name, setting) for name, setting in template.parameters.items()]
    cell["source"] = "\n".join(lines).splitlines(keepends=True)
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def table(settings, as_for_fleet=()):
    rows = ["| Name | Meaning |", "|---|---|"]
    for name, setting in settings.items():
        default = f" By default, `{setting.default}`." if type(setting.default) in SHOWN else ""
        rows.append(f"| `{name}` | " + (setting.help + default).replace("|", r"\|") + " |")
    if as_for_fleet:
        rows.append(f"| {', '.join(f'`{name}`' for name in as_for_fleet)} | As for `fleet`. |")
    return "\n" + "\n".join(rows) + "\n\n"


def tables():
    """The reader's options, those of every template, and then each template's others."""
    fleet = TEMPLATES["fleet"].parameters
    common = {
        name: setting
        for name, setting in fleet.items()
        if name not in READING
        and all(t.parameters.get(name) == setting for t in TEMPLATES.values())
    }
    found = {"reader": table(READING), "common": table(common)}
    for template in TEMPLATES.values():
        others = {name: s for name, s in template.parameters.items() if name not in common}
        same = [name for name, setting in others.items() if fleet.get(name) == setting]
        same_but_reader = [name for name in same if name not in READING]
        own = {name: setting for name, setting in others.items() if name not in same}
        if template.name == "fleet":
            found["fleet"] = table({name: fleet[name] for name in same_but_reader})
        else:
            found[template.name] = table(own, same_but_reader)
    return found


def fresh():
    """What each file should hold."""
    texts, made = {template.path: notebook(template) for template in TEMPLATES.values()}, tables()
    for page in (DOCS / "reports.md", DOCS / "data-files.md"):
        texts[page] = TABLE.sub(lambda m: m[1] + made.pop(m[2]) + m[3], page.read_text("utf-8"))
    assert not made, f"The manual has no place for {list(made)}"
    return texts


if __name__ == "__main__":
    for path, text in fresh().items():
        path.write_text(text, "utf-8", newline="\n")
