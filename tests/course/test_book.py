"""The builder, on a two-page book with the real settings. CI builds the real book."""

import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_output

import degkit as dk
from degkit.course.book import build_book
from degkit.course.book_extension import layer_of, public_names
from degkit.course.exercises import for_chapter
from degkit.course.predictions import Prediction
from degkit.reports.page import markdown
from degkit.views import Panel, Scene

DOCS = Path(__file__).parents[2] / "docs"


def test_a_book_needs_no_network_and_a_warning_keeps_the_old_one(tmp_path, capfd):
    root, site = tmp_path / "checkout", tmp_path / "site"
    shutil.copytree(DOCS / "_static", root / "docs/_static")
    shutil.copy(DOCS / "conf.py", root / "docs")
    shutil.copytree(DOCS.parent / "degkit/lab/frontend/style", root / "degkit/lab/frontend/style")
    (root / "docs/hosting.md").write_text("# Hosting")
    (root / "docs/index.md").write_text("# Front\n\n```{toctree}\nhosting\n../notebooks/wear\n```")
    (root / "notebooks").mkdir()
    chapter = nbformat.v4.new_notebook(metadata={"language_info": {"name": "python"}})
    chapter.cells = [nbformat.v4.new_markdown_cell("# Wear\n\nAt $t$,\n\n$$X = \\alpha t$$")]
    data, metadata = Scene(Panel([], title="Ruts"))._repr_mimebundle_()
    guess = Prediction("Which?", ["$a < b$", "$5 or $6"], answer=0, why="So.")
    outputs = [
        new_output("display_data", data | {"text/plain": "Explorer: Ruts"}, metadata=metadata),
        new_output("display_data", {"text/plain": repr(for_chapter(0)[0].check(None))}),
        new_output("display_data", {"text/markdown": guess.markdown()}),
    ]
    chapter.cells.append(nbformat.v4.new_code_cell("1", outputs=outputs))
    nbformat.write(chapter, root / "notebooks/wear.ipynb")

    assert "docs/index.html" in build_book(site, root).read_text("utf-8")
    html = (site / "notebooks/wear.html").read_text("utf-8")
    assert html.count('<svg class="equation"') == 3
    assert "B. $5 or $6" in html
    assert re.search('<img alt="Ruts. Plot of[^>]*degkit-invertible', html)
    assert len(re.findall('hosting.html"><span[^>]*>open this notebook', html)) == 3
    assert "Not answered" not in html
    assert not re.search('<(script|link|img)[^>]*="(https?:)?//', html)

    chapter.cells[0].source += "\n\n$\\nonsense$ and [a dead link](nowhere.md)"
    nbformat.write(chapter, root / "notebooks/wear.ipynb")
    with pytest.raises(dk.InputError, match="not built"):
        build_book(site, root)
    assert re.search(r"(?s)nowhere\.md.*nonsense is not supported", capfd.readouterr().err)
    assert (site / "notebooks/wear.html").read_text("utf-8") == html


@pytest.mark.parametrize("name", ["index.html", "notes.txt"])
def test_another_folder_is_not_written_into(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(dk.InputError, match=r"Choose|choose"):
        build_book(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_every_public_name_has_a_page_and_a_docstring():
    pages = "".join(path.read_text("utf-8") for path in (DOCS / "api").glob("*.md"))
    layers = " ".join(re.findall(r"\{api\}(.*)", pages)).split()
    names = public_names()
    assert {"degkit.GammaProcess", "degkit.controls.Slider", "degkit.views.Scene"} <= set(names)
    for path, item in names.items():
        assert layer_of(path, item) in layers, path
        assert item.__doc__, path


def test_markdown_draws_equations_but_not_code_or_prices():
    html = markdown("A *rate* $a_1 * b_2 < c$, `$x$`, \\$5 and \\$6.\n\n$$\\frac{a}{b}$$")
    assert re.findall('aria-label="(.*?)"', html) == ["a_1 * b_2 &lt; c", "\\frac{a}{b}"]
    assert "<em>rate</em>" in html
    assert "<code>$x$</code>, $5 and $6." in html
