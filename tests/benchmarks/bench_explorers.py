"""Key press to changed plot in Chromium: each explorer against a bare bqplot figure.

The clock stops at the last change to the drawing, not the first. An explorer is reported by the
slider with the slowest median. Presses keep going one way, so that no cached scene is met twice.
What is not timed is named on the error stream: an explorer that waits for a button, or a slider
that moves nothing. For some only: ``python -m tests.benchmarks.bench_explorers ch01``.
"""

import statistics
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmarks.timing import HEADER, Row
from tests.explorers.discover import discover

PRESSES = 9  # for each slider

BARE = """
import bqplot, ipywidgets, numpy as np
walks = np.random.default_rng(0).random((2, 50, 200)).cumsum(axis=2)
scales = {"x": bqplot.LinearScale(min=0, max=199), "y": bqplot.LinearScale(min=0, max=120)}
lines = bqplot.Lines(x=np.arange(200.0), y=walks[0], scales=scales)
axes = [bqplot.Axis(scale=scales["x"]), bqplot.Axis(scale=scales["y"], side="left")]
slider = ipywidgets.IntSlider(0, max=10_000)
slider.observe(lambda change: setattr(lines, "y", walks[change.new % 2]), "value")
figure = bqplot.Figure(marks=[lines], axes=axes, layout={"height": "320px"})
ipywidgets.VBox([slider, figure]).add_class("bare")
"""

WATCH = """panel => {
    window.timing = new Promise(resolve => {
        let pressed, changed, timer
        const finish = () => { watcher.disconnect(); resolve(changed ? changed - pressed : null) }
        const watcher = new MutationObserver(records => {
            const real = r => r.target.closest('.bqplot')
                && r.oldValue !== r.target.getAttribute(r.attributeName)
            if (pressed && records.some(real)) {
                changed = performance.now()
                clearTimeout(timer)
                timer = setTimeout(finish, 250)
            }
        })
        watcher.observe(panel, {
            subtree: true, attributeOldValue: true, attributeFilter: ['d', 'href', 'transform']})
        const start = () => { pressed = performance.now(); timer = setTimeout(finish, 2000) }
        window.addEventListener('keydown', start, {once: true, capture: true})
    })
}"""


def presses(tab, panel, count):
    """For each slider that moves the drawing, the seconds from each key press until it rests."""
    panel.scroll_into_view_if_needed()
    knobs, seconds = panel.locator(".noUi-handle").all(), {}
    for knob in knobs:
        label = knob.get_attribute("aria-label")
        knob.focus()
        tab.page.wait_for_timeout(200)
        low, now, high = (
            float(knob.get_attribute(f"aria-value{e}")) for e in ("min", "now", "max")
        )
        key = "ArrowRight" if high - now >= now - low else "ArrowLeft"
        for _ in range(count):
            panel.evaluate(WATCH)
            tab.page.keyboard.press(key)
            if (milliseconds := tab.page.evaluate("window.timing")) is None:
                break  # at its end, or it moves only the read-outs
            seconds.setdefault(label, []).append(milliseconds / 1000)
        if label not in seconds:
            print(f"Not timed: {label!r} moved no drawing within 2 s.", file=sys.stderr)
        for reset in panel.get_by_role("button", name="Reset").all():
            reset.click()
            tab.page.wait_for_timeout(400)
    return seconds


def rows(pattern=""):
    from tests.browser.lab import chromium, jupyter_lab, open_tab, write_notebook

    live = [name for name, declared in discover(pattern).items() if not declared.button]
    for name in sorted(set(discover(pattern)) - set(live)):
        print(f"Not timed: {name} waits for a button.", file=sys.stderr)
    with TemporaryDirectory() as folder, chromium() as browser, jupyter_lab(folder) as server:
        for chapter in dict.fromkeys(name.split(".")[0] for name in live):
            names = [name for name in live if name.startswith(f"{chapter}.")]
            sources = [BARE, f"from degkit.explorers import {chapter}"]
            sources += [f"{name}()" for name in names]
            write_notebook(Path(folder, f"{chapter}.ipynb"), *sources)
            with open_tab(browser, server, f"{chapter}.ipynb") as tab:
                tab.run_all()
                bare = tab.page.locator(".bare")
                presses(tab, bare, 3)  # to warm up
                before = presses(tab, bare, PRESSES)[None]
                for name, panel in zip(names, tab.explorers(), strict=True):
                    ours, after = presses(tab, panel, PRESSES), presses(tab, bare, PRESSES)[None]
                    medians = {label: statistics.median(times) for label, times in ours.items()}
                    if not medians:
                        print(f"Not timed: no slider moves {name}.", file=sys.stderr)
                        continue
                    slowest = max(medians, key=medians.get)
                    yield Row(
                        f"Explorer {name}: {slowest}",
                        "bare bqplot, 50 × 200 points",
                        medians[slowest],
                        statistics.median(before + after),
                        1 / 1.5,
                        "",
                    )
                    before = after


if __name__ == "__main__":
    print(HEADER)
    for row in rows(*sys.argv[1:]):
        print(row, flush=True)
