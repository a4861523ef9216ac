"""Print a notebook as text, for git to compare: its cells, their tags and what they showed."""

import json
import sys
from pathlib import Path
from zlib import crc32


def lines(notebook):
    yield json.dumps(notebook["metadata"].get("degkit", {}), sort_keys=True)
    for cell in notebook["cells"]:
        yield " ".join(["\n# %%", cell["cell_type"], *cell["metadata"].get("tags", [])])
        yield "".join(cell["source"])
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            text = data.get("text/markdown") or data.get("text/plain") or output.get("text", "")
            yield from (
                f"#> {line}" for line in "".join(text or output.get("evalue", "")).split("\n")
            )
            if "image/png" in data:
                yield f"#> [picture {crc32(''.join(data['image/png']).encode()):08x}]"


if __name__ == "__main__":
    content = Path(sys.argv[1]).read_bytes()
    try:
        content = "\n".join([*lines(json.loads(content)), ""]).encode()
    except (ValueError, KeyError):
        print("Not a whole notebook; it may hold a merge conflict.", flush=True)
    sys.stdout.buffer.write(content)
