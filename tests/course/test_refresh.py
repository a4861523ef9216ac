import nbformat
from click.testing import CliRunner
from nbformat.v4 import new_code_cell, new_notebook

from degkit.course.refresh import main


def test_refresh_strips_widgets_and_changes_nothing_the_second_time(tmp_path):
    path = tmp_path / "a.ipynb"
    sources = ["import ipywidgets; ipywidgets.HTML('a')", "print(6); print(7)", "1", "1"]
    nbformat.write(new_notebook(cells=[new_code_cell(source) for source in sources]), path)
    assert CliRunner().invoke(main, [str(path)]).exit_code == 0
    first, cells = path.read_text(), nbformat.read(path, 4).cells
    assert list(cells[0].outputs[0].data) == ["text/plain"]
    assert cells[1].outputs[0].text == "6\n7\n"
    assert len({cell.id for cell in cells}) == 4
    CliRunner().invoke(main, [str(path)])
    assert path.read_text() == first


def test_a_notebook_that_fails_is_left_as_it_was(tmp_path):
    path = tmp_path / "a.ipynb"
    nbformat.write(new_notebook(cells=[new_code_cell("1 / 0")]), path)
    before = path.read_text()
    result = CliRunner().invoke(main, [str(path)])
    assert (result.exit_code, path.read_text()) == (1, before)
    assert "ZeroDivisionError" in result.output


def test_an_unknown_name():
    assert "No notebook" in CliRunner().invoke(main, ["no-such-chapter"]).output
