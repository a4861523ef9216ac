"""Chapter 9's game without its buttons: the moves, what the player knows, and the final bills."""

from collections.abc import Iterable
from functools import lru_cache
from string import ascii_uppercase

import numpy as np
import pandas as pd

import degkit as dk
from degkit.explorers.ch06_policies import COSTS, LOSS, PIPE
from degkit.maintenance import Luck
from degkit.maintenance.bill import Bill
from degkit.maintenance.policy import Policy
from degkit.views import Bars, Line, Panel, Points, Rule, Scene
from degkit.views.plots.policies import COLOURS, stacked_bars

PIPES, YEARS = list(ascii_uppercase[:12]), 30
KINDS = COLOURS | {"hand-back": "spare2"}


@lru_cache(maxsize=8)
def rivals(wear: dk.GammaProcess, threshold: float, costs: dk.Costs) -> dict[str, Policy]:
    """The four plans to beat. The periodic one has the best interval in whole years."""
    best = dk.LevelPolicy.optimize(wear, threshold, costs=costs).policy.interval
    whole = np.unique(np.clip([np.floor(best), np.ceil(best)], 1, YEARS))
    periodic = [dk.LevelPolicy.optimize(wear, threshold, costs=costs, interval=t) for t in whole]
    return {
        "Adaptive": dk.AdaptivePolicy.optimize(wear, threshold, costs=costs).policy,
        "Periodic": min(periodic, key=lambda result: result.cost_rate).policy,
        "Age": dk.AgePolicy.optimize(wear, threshold, costs=costs).policy,
        "To failure": dk.AgePolicy(age=np.inf),
    }


def settle(bill: Bill, costs: dk.Costs) -> pd.DataFrame:
    """Each asset's spending by kind, when the last year ends with a hand-back in place of work.

    A leaking pipe is then charged as a failure, and a sound one for the share of its wall that
    has gone. Without that, the winner would be whoever left the worst pipes behind.
    """
    events, left = bill.events, bill.paths.groupby("asset")["level"].last() / bill.threshold
    events = events[(events["time"] < bill.horizon - 1e-9) | (events["event"] == "downtime")]
    table = events.groupby(["asset", "event"])["cost"].sum().unstack(fill_value=0.0)
    table = table.reindex(index=left.index, columns=list(KINDS), fill_value=0.0)
    table["corrective"] += costs.corrective * (left >= 1)
    table["hand-back"] = costs.preventive * left * (left < 1)
    return table.rename_axis(columns=None)


def stacked(bills: pd.DataFrame, title: str, ylabel: str) -> Panel:
    """A bar for each plan, by kind of cost."""
    bars = stacked_bars(np.arange(len(bills)), bills, 0.6, KINDS)
    names = list(bills.index)
    return Panel(bars, title=title, xlabel="Plan", ylabel=ylabel, xticks=names, ylim=(0, None))


class Game:
    """Twelve pipes for thirty years. Each move returns what happened, in words.

    Examples
    --------
    >>> game = Game(seed=1)
    >>> game.wait(6)
    'It is year 6.'
    >>> game.replace("A")
    'Replaced A.'
    """

    def __init__(
        self,
        wear: dk.GammaProcess = PIPE,
        threshold: float = 15,
        costs: dk.Costs = COSTS,
        seed: int = 0,
    ) -> None:
        self.wear, self.threshold, self.costs, self.year = wear, threshold, costs, 0
        self.luck = Luck(wear, threshold, assets=len(PIPES), horizon=YEARS, step=1, rng=seed)
        self._moves = np.zeros((2, YEARS, len(PIPES)), bool)
        self._bills: pd.DataFrame | None = None
        self._replay()

    @property
    def over(self) -> bool:
        return self.year == YEARS

    def wait(self, years: int = 1) -> str:
        """Let some years pass, stopping at the last."""
        if not (years >= 1 and float(years).is_integer()):
            raise dk.InputError(f"Wait a whole number of years, 1 or more, not {years!r}.")
        self.year = min(self.year + int(years), YEARS)
        self._replay()
        return self.verdict() if self.over else f"It is year {self.year}."

    def inspect(self, pipes: Iterable[str] = PIPES) -> str:
        """Read the pipes with these letters. One that is found leaking is replaced at once."""
        return self._move(0, pipes, self.known["unseen"] > 0, "a new pipe, or one just read")

    def replace(self, pipes: Iterable[str]) -> str:
        """Replace the pipes with these letters, read or not."""
        return self._move(1, pipes, self.known["age"] > 0, "a new pipe")

    def bills(self) -> pd.DataFrame:
        """The player's final bill and each plan's, with common random numbers."""
        if not self.over:
            raise dk.InputError(f"It is only year {self.year}. Play on to year {YEARS} first.")
        if self._bills is None:
            plans = rivals(self.wear, self.threshold, self.costs)
            runs = {name: self.luck.run(plan, costs=self.costs) for name, plan in plans.items()}
            runs = {"You": self._bill} | runs
            self._bills = pd.DataFrame({n: settle(b, self.costs).sum() for n, b in runs.items()}).T
        return self._bills

    def verdict(self) -> str:
        """Where the player came."""
        totals = self.bills().sum(axis=1).round()
        yours, theirs = totals["You"], totals.drop("You")
        beaten, gap = int((theirs > yours).sum()), yours / theirs.min() - 1
        return (
            f"The game is over. You spent {yours:,.0f} and beat {beaten} of the 4 plans. That is "
            f"{abs(gap):.0%} {'more' if gap >= 0 else 'less'} than the cheapest of them, "
            f"{theirs.idxmin()}, at {theirs.min():,.0f}."
        )

    @property
    def paths(self) -> pd.DataFrame:
        """The true wall losses, which stay empty until the game is over."""
        return self._bill.paths if self.over else self._bill.paths[:0]

    def scene(self, limit: float) -> Scene:
        """What the player knows; at the end, the truth and the bills."""
        if self.over:
            return self._reveal()
        known, places, top = self.known, np.arange(len(PIPES)), 1.2 * self.threshold
        since = np.minimum(known["expected"], top) - known["reading"]
        walls = [
            Bars(places, known["reading"], colour="gamma", label="Last reading"),
            Bars(places, since, base=known["reading"], colour="muted", opacity=0.35,
                 label="Average wear since"),
            Rule(y=self.threshold, label="Leak"),
            Rule(y=limit, colour=1, dashed=False, drag="limit", label="Your limit"),
        ]  # fmt: skip
        years = np.arange(self.year + 1)
        total = np.bincount(np.ceil(self.events["time"]).astype(int), self.events["cost"], YEARS)
        total = total.cumsum()[years]
        spent = [Line(years.repeat(2)[1:], total.repeat(2)[:-1]), Points(self.year, total[-1])]
        counts = self.events["event"].value_counts()
        return Scene(
            [
                Panel(walls, xlabel="Pipe", ylabel=LOSS, xticks=PIPES, ylim=(0, top)),
                Panel(spent, xlabel="Year", ylabel="Spent so far", xlim=(0, YEARS),
                      ylim=(0, max(40 * self.costs.preventive, 1.1 * total[-1]))),
            ],
            readouts={
                "Year": f"{self.year} of {YEARS}",
                "Spent": f"{total[-1]:,.0f}",
                "Inspections": int(counts.get("inspection", 0)),
                "Planned replacements": int(counts.get("preventive", 0)),
                "Leaks found": int(counts.get("corrective", 0)),
            },
            model=self.wear,
        )  # fmt: skip

    def _reveal(self) -> Scene:
        truth, bills = dk.plot(self._bill).panels[0], self.bills()
        paths = Panel(
            truth.marks,
            title="What really happened",
            xlabel="Year",
            ylabel=LOSS,
            xlim=(0, YEARS),
            ylim=(0, 1.2 * self.threshold),
        )
        return Scene(
            [paths, stacked(bills, "Five bills on the same luck", "Total cost")],
            readouts={name: f"{total:,.0f}" for name, total in bills.sum(axis=1).items()},
            model=self.wear,
        )

    def _move(self, kind: int, pipes: Iterable[str], allowed: pd.Series, why: str) -> str:
        pipes = list(pipes)
        if unknown := [pipe for pipe in pipes if pipe not in PIPES]:
            raise dk.InputError(f"There is no pipe {unknown[0]!r}. Give letters from A to L.")
        if self.over:
            return self.verdict()
        if not self.year:
            return "Every pipe is new. Let some years pass first."
        if not (chosen := [k for k, pipe in enumerate(PIPES) if pipe in pipes and allowed[pipe]]):
            return f"There is nothing to do for {why}." if pipes else "No pipe qualifies."
        self._moves[kind, self.year - 1, chosen] = True
        self._replay()
        now = self.events[(self.events["time"] == self.year) & self.events["asset"].isin(chosen)]
        leaks = now["asset"][now["event"] == "corrective"].tolist()
        sound = [PIPES[k] for k in chosen if k not in leaks]
        words = [f"{PIPES[k]} was leaking, and has been replaced." for k in leaks]
        if sound and kind:
            words.append(f"Replaced {', '.join(sound)}.")
        elif sound:
            read = ", ".join(f"{pipe} {self.known['reading'][pipe]:.1f}" for pipe in sound)
            words.append(f"Readings in mm: {read}.")
        return " ".join(words)

    def _replay(self) -> None:
        """Set `events` and `known`, which hold only what the player has seen."""
        inspect, replace = self._moves[:, : self.year]
        self._bill = self.luck.replay(inspect, replace, costs=self.costs)
        events, assets = self._bill.events, range(len(PIPES))
        ends = events[events["event"].isin(["preventive", "corrective"])]
        born = ends.groupby("asset")["time"].max().reindex(assets, fill_value=0.0).to_numpy()
        current, looks = events["time"] > born[events["asset"]], events["event"] == "inspection"
        self.events = events[looks | ~current | self.over]  # a leak is billed once it is found
        last = events[looks & current].groupby("asset").last().reindex(assets)
        reading = last["level"].fillna(0).to_numpy()
        unseen = self.year - np.fmax(last["time"].to_numpy(), born)
        known = {"age": self.year - born, "reading": reading, "unseen": unseen}
        self.known = pd.DataFrame(known | {"expected": reading + self.wear.mean(unseen)}, PIPES)
