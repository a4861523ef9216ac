"""The workbench in real JupyterLab: upload a file, plan, and download the table."""

import nbformat
import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

import degkit as dk

pytestmark = pytest.mark.browser
NAME = "<b>=1+1"


def test_an_uploaded_file_is_planned_and_its_labels_stay_text(lab, server, tmp_path):
    frame = dk.GammaProcess(shape=2, rate=2).simulate(range(7), 4, rng=0).to_frame()
    frame["unit"] = frame["unit"].replace({"1": NAME, "2": "=1+1", "3": "$a$ 007"})
    frame.to_csv(tmp_path / "plant.csv", sep=";", decimal=",", index=False)
    cell = nbformat.v4.new_code_cell("from degkit.explorers import Workbench\nWorkbench(power=1)")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[cell], metadata=kernel), server.folder / "w.ipynb"
    )

    with lab.notebook("w.ipynb") as tab:
        tab.run_all()
        panel = tab.page.locator(".degkit-workbench")
        expect(panel.locator("tbody th", has_text="P-01")).to_be_visible()
        assert panel.bounding_box()["height"] < 1200
        with tab.page.expect_file_chooser() as chooser:
            panel.get_by_role("button", name="Upload").click()
        chooser.value.set_files(tmp_path / "plant.csv")
        expect(panel.get_by_text("Type the failure threshold")).to_be_visible()
        panel.locator(".degkit-threshold input").fill("12")
        panel.locator(".degkit-threshold input").press("Enter")

        for label in (NAME, "$a$ 007"):
            expect(panel.locator("tbody th", has_text=label)).to_be_visible()
        expect(panel.locator(".bqplot .tick", has_text=NAME)).to_have_count(1)
        expect(panel.locator("table b, mjx-container, .degkit-error")).to_have_count(0)
        expect(panel.locator("pre")).to_contain_text("dk.read_inspections('plant.csv')")
        assert panel.evaluate("p => p.scrollWidth - p.clientWidth") <= 1

        with tab.page.expect_download() as download:
            panel.get_by_text("Download .xlsx").click()
        download.value.save_as(tmp_path / "plan.xlsx")
        assert tab.errors == []
    cells = load_workbook(tmp_path / "plan.xlsx")["Units"]["A"]
    assert {NAME, "=1+1"} <= {cell.value for cell in cells if cell.data_type == "s"}
