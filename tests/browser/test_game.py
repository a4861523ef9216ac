"""Chapter 9's game, played to its end with the keyboard."""

import pytest
from playwright.sync_api import expect

from degkit.explorers.ch09_game import Game
from tests.browser.lab import write_notebook

pytestmark = pytest.mark.browser


def test_the_game_is_played_to_its_end(lab, server):
    source = "from degkit.explorers.ch09_running_a_fleet import Board\nBoard(seed=7)"
    write_notebook(server.folder / "game.ipynb", source)
    twin = Game(seed=7)
    with lab.notebook("game.ipynb") as tab:
        tab.run_all()
        (board,) = tab.explorers()
        news, truths = board.locator(".degkit-news"), board.locator(".degkit-truth")
        expect(news).to_have_attribute("aria-live", "polite")

        def press(name, expected):
            button = board.get_by_role("button", name=name, exact=True)
            button.press("Enter")
            expect(news).to_contain_text(expected)
            expect(button).to_be_focused()

        twin.wait(5)
        press("Wait 5 years", "Year 5 of 30")
        press("Inspect C", twin.inspect("C"))
        expect(board.locator(".degkit-pipe").nth(2)).to_contain_text("mm now")
        expect(board.get_by_text("Not yet read")).to_have_count(11)
        press("Replace D", twin.replace("D"))
        for year in range(10, 30, 5):
            twin.wait(5)
            press("Wait 5 years", f"Year {year} of 30")
            press("Inspect all", twin.inspect())
            worn = twin.known.index[twin.known["reading"] >= 12]
            press("Replace if read over limit", twin.replace(worn))
        expect(truths).to_have_count(0)
        assert tab.violations() == []

        press("Skip to the end", twin.wait(30))
        expect(truths).to_have_count(12)
        for name, total in twin.bills().sum(axis=1).items():
            expect(board.locator(".degkit-readouts")).to_contain_text(f"{name}{total:,.0f}")
        assert board.evaluate("p => p.scrollWidth - p.clientWidth") <= 1
        assert tab.violations() == []

        press("Resample", "Year 0 of 30")
        expect(board.get_by_role("button", name="Inspect A", exact=True)).to_be_visible()
        assert tab.cell_errors() == tab.errors == []
