"""The JupyterLab extension in Chromium, under a base URL as on JupyterHub."""

import re

import nbformat
import pytest
from playwright.sync_api import expect

from degkit.course.chapters import course
from tests.browser.lab import jupyter_lab, open_tab

pytestmark = pytest.mark.browser

TOUR, FIRST = course()[:2]
LABELS = [chapter.label for chapter in course()]
CARDS = ".jp-LauncherCard[data-category='degkit']"


@pytest.fixture(scope="module")
def shared_tab(browser, tmp_path_factory):
    with (
        jupyter_lab(tmp_path_factory.mktemp("lab"), base_url="/user/student-01/") as server,
        open_tab(browser, server) as tab,
    ):
        yield tab, server.folder


@pytest.fixture
def folder(shared_tab, tmp_path):
    """A new folder, shown in the file browser, with only a launcher open."""
    tab, root = shared_tab
    folder = root / f"{tmp_path.name} é"
    folder.mkdir()
    tab.page.evaluate("() => [...jupyterapp.shell.widgets('main')].forEach(w => w.dispose())")
    tab.command("filebrowser:go-to-path", path=folder.name)
    expect(tab.page.locator(".jp-Launcher-cwd")).to_have_text(folder.name)
    yield folder
    tab.page.keyboard.press("Escape")  # a dialog left by a failure would block the next test
    tab.page.evaluate("() => jupyterapp.serviceManager.sessions.shutdownAll()")
    assert tab.errors == []


@pytest.fixture
def tab(shared_tab, folder):
    return shared_tab[0]


def menu_item(tab, label):
    return tab.page.locator(".lm-Menu-item").filter(has_text=label)


def open_menu(tab):
    tab.page.locator(".lm-MenuBar-item").filter(has_text="degkit").click()


def expect_open(tab, filename):
    expect(tab.page.locator("#jp-main-dock-panel .lm-TabBar-tab.jp-mod-current")).to_have_text(
        filename
    )
    tab.wait_for_kernel()


def right_click(tab, name):
    tab.command("filebrowser:refresh")
    tab.page.locator(".jp-DirListing-itemText").get_by_text(name, exact=True).click(button="right")


def test_launcher_menu_and_palette_all_show_the_chapter_list(tab, folder):
    expect(tab.page.locator(".jp-Launcher-sectionTitle").first).to_have_text("degkit")
    expect(tab.page.locator(f"{CARDS} p")).to_have_text([chapter.title for chapter in course()])

    open_menu(tab)
    items = tab.page.locator("#degkit-menu [data-type='command'] .lm-Menu-itemLabel")
    expect(items).to_have_text([*LABELS, "Reset chapter…", "Open in degkit"])
    expect(menu_item(tab, "Reset chapter")).to_have_class(re.compile("lm-mod-disabled"))
    tab.page.keyboard.press("Escape")

    tab.command("apputils:activate-command-palette")
    entries = tab.page.locator("[data-command='degkit:open-chapter'] .lm-CommandPalette-itemLabel")
    expect(entries).to_have_text(LABELS)
    entries.first.click()
    expect_open(tab, TOUR.filename)


def test_a_card_copies_its_chapter_and_a_link_copies_the_next(tab, folder):
    tab.page.locator(CARDS).first.click()
    expect_open(tab, TOUR.filename)
    assert [path.name for path in folder.glob("*.ipynb")] == [TOUR.filename]
    assert (folder / TOUR.filename).read_bytes() == TOUR.path.read_bytes()

    tab.page.get_by_role("link", name=LABELS[1]).first.click()
    expect_open(tab, FIRST.filename)
    assert (folder / FIRST.filename).read_bytes() == FIRST.path.read_bytes()


def test_reset_keeps_the_old_copy_with_its_unsaved_edits(tab, folder):
    mine = nbformat.read(TOUR.path, 4)
    mine.cells = [nbformat.v4.new_code_cell("saved = 1")]
    nbformat.write(mine, folder / TOUR.filename)
    open_menu(tab)
    menu_item(tab, LABELS[0]).click()
    expect_open(tab, TOUR.filename)
    editor = tab.page.locator(".jp-Notebook .cm-content")
    expect(editor).to_have_text("saved = 1")
    editor.click()
    tab.page.keyboard.type("; unsaved = 2")
    kernel = "() => jupyterapp.shell.currentWidget.sessionContext.session.kernel.id"
    old_kernel = tab.page.evaluate(kernel)

    for button, notebooks in [("Cancel", 1), ("Reset chapter", 2)]:
        open_menu(tab)
        menu_item(tab, "Reset chapter").click()
        tab.page.locator(".jp-Dialog").get_by_role("button", name=button, exact=True).click()
        expect(tab.page.get_by_text("Your old copy is")).to_have_count(notebooks - 1)
        assert len(list(folder.glob("*.ipynb"))) == notebooks

    expect(tab.page.locator(".jp-Notebook h1")).to_contain_text(TOUR.title)
    assert (folder / TOUR.filename).read_bytes() == TOUR.path.read_bytes()
    (cell,) = nbformat.read(folder / f"{TOUR.name}_old.ipynb", 4).cells
    assert cell.source == "saved = 1; unsaved = 2"
    tab.wait_for_kernel()
    assert tab.page.evaluate(kernel) != old_kernel


def test_open_in_degkit_runs_the_workbench_on_the_file(tab, folder):
    name = 'pumps\' "2024" <b>#1.csv'
    rows = [f"pump-{u},{t},{t * (1 + u / 9) + (u * t) % 3 / 4}" for u in range(4) for t in range(6)]
    (folder / name).write_text("\n".join(["unit,time,flank wear", *rows]))
    (folder / "notes.md").touch()

    right_click(tab, "notes.md")
    expect(menu_item(tab, "Rename")).to_be_visible()
    expect(menu_item(tab, "Open in degkit")).to_be_hidden()
    tab.page.keyboard.press("Escape")

    right_click(tab, name)
    menu_item(tab, "Open in degkit").click()
    expect_open(tab, name.replace(".csv", "_degkit.ipynb"))
    expect(tab.page.locator(".degkit-workbench")).to_contain_text("flank wear", timeout=120_000)
    assert tab.cell_errors() == []


def test_a_refusal_is_shown_in_a_dialog(tab, folder, tmp_path):
    (folder / "shared").symlink_to(tmp_path)
    tab.command("filebrowser:go-to-path", path=f"{folder.name}/shared")
    expect(tab.page.locator(".jp-Launcher-cwd")).to_contain_text("shared")
    tab.page.locator(CARDS).first.click()
    expect(tab.page.locator(".jp-Dialog")).to_contain_text("leads outside JupyterLab's folder")
    tab.page.keyboard.press("Enter")
    assert list(tmp_path.iterdir()) == []
