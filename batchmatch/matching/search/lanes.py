"""A lane makes one attempt after another on its best plan, and gives most work to the tactics that have paid."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from batchmatch.matching.search.engines import Engines, Task, Window, K
from batchmatch.matching.search.layout import Layout, Score
from batchmatch.matching.search.tables import Tables
from batchmatch.matching.search.windows import Side, Windows
from batchmatch.model.arrays import Floats, Ints

Engine = Literal["walk", "closed walk", "repair", "anneal"]
_RETREATS = 3  # windows that an attempt tries, each cutting less
LOG = K("LOG", 0)


class Plan(NamedTuple):
    score: Score
    rows: Ints
    levels: Floats


def judged(layout: Layout, rows: Ints) -> Plan:
    levels = layout.levels(rows)
    return Plan(layout.score(levels), rows, levels)


@dataclass
class Tactic:
    engine: Engine
    side: Side = "both"
    cut: float = 0.3
    patience: float = 1.0  # in the lane's own unit
    gain: float = 0.0  # lately
    work: float = 0.0  # lately
    debt: float = 0.0  # all its work, weighed by how little it paid


class Lane:
    """With `windows` it lowers the value of a plan that meets the hard limits; without, it builds more that do."""

    def __init__(
        self, layout: Layout, tables: Tables, windows: Windows | None, plan: Plan, bound: float, rng: np.random.Generator
    ) -> None:
        self.layout, self.windows, self.plan, self.bound, self.rng = layout, windows, plan, bound, rng
        self.engines = Engines(layout, tables, rng)
        self.tactics = _tactics(layout, filling=windows is None)
        self.unit = 300_000 + 60 * layout.count * (100 + tables.row_cost) ** 0.5 * 10
        self.work = 0
        self.overtaken = False
        self._attempts = self._run()

    def advance(self, until: float) -> None:
        while self.work < until and not self.settled():
            self.work += next(self._attempts)

    def settled(self) -> bool:
        return self.layout.settled(self.plan.score, self.bound, self.windows is None)

    def adopt(self, plan: Plan) -> None:
        """Take another lane's plan if it is better. The attempt in hand goes on unless that made it pointless."""
        if plan.score < self.plan.score:
            self.plan = plan

    def _run(self) -> Iterator[int]:
        while True:
            tactic = min(self.tactics, key=lambda tactic: tactic.debt)
            before, began = self.plan.score, self.work
            yield self.engines.overhead
            gain = yield from (self._fill(tactic) if self.windows is None else self._narrow(tactic, self.windows))
            if LOG: print(f"{self.work/1e9:7.3f} {tactic.engine:11} {tactic.side:7} cut {tactic.cut:.4f} pat {tactic.patience:6.1f} work {(self.work-began)/1e6:8.1f} gain {gain:.4f}", self.plan.score)
            self._learn(tactic, gain, self.work - began)

    def _learn(self, tactic: Tactic, gain: float, work: float) -> None:
        tactic.gain, tactic.work = 0.6 * tactic.gain + gain, 0.6 * tactic.work + work
        best = max(other.gain / other.work for other in self.tactics if other.work)
        floor = 0.3 if (tactic.engine, tactic.side) == ("walk", "both") else 0.05
        tactic.debt += work / (floor + (tactic.gain / tactic.work / best if best else 0.0))
        if not gain:
            tactic.patience = min(1.6 * tactic.patience, max(1.0, self.work / 10 / self.unit))

    def _offer(self, rows: Ints) -> float:
        """Keep `rows` if they are no worse, and return the share of the gap to the bound that they close."""
        plan, before = judged(self.layout, rows), self.plan.score
        if self.windows is None:
            if plan.score.missing <= before.missing:
                self.plan = plan
            return max(0.0, float(before.missing - plan.score.missing))
        if not plan.score <= before:
            return 0.0
        self.plan = plan
        gain = (before.value - plan.score.value) / max(before.value - self.bound, 1e-300)
        return gain if gain > 1e-9 else 0.0

    def _task(self, tactic: Tactic, rows: Ints, window: Window, patience: float) -> Task:
        if tactic.engine == "repair":
            return self.engines.repair(rows, window, patience, tactic.cut * 10 ** self.rng.uniform(K("H0",-2.5), K("H1",-0.5)))
        return self.engines.walk(rows, window, patience, tactic.engine == "closed walk")

    def _fill(self, tactic: Tactic) -> Generator[int, None, float]:
        layout, plan = self.layout, self.plan
        rows, limits = plan.rows, Window(layout.low, layout.high)
        if tactic.engine == "repair" and layout.problem.objective == "yield":
            good = layout.good(plan.levels)
            more = math.ceil(tactic.cut * (self.bound - good.sum()))
            rows = np.concatenate([rows[good], self.rng.permutation(rows[~good])[:more]])
        rows = yield from self._task(tactic, rows, limits, tactic.patience * self.unit)
        gain = self._offer(layout.completed(rows))
        tactic.cut = min(1.0, 1.5 * tactic.cut) if gain else max(0.01, tactic.cut / 2)
        return gain

    def _narrow(self, tactic: Tactic, windows: Windows) -> Generator[int, None, float]:
        layout, plan, patience = self.layout, self.plan, tactic.patience * self.unit
        if tactic.engine == "anneal":
            pivots = np.where(layout.conserved, plan.levels.mean(axis=1), layout.pivots(plan.levels))
            gains, heat = layout.gains(plan.levels.mean(axis=1)), 10 ** self.rng.uniform(-2, 0.7)
            return self._offer((yield from self.engines.anneal(plan.rows, pivots, gains, 4 * patience, heat)))
        rows, luck = plan.rows, self.rng.random(len(layout.goals))
        for retreat in range(_RETREATS):
            window = windows.narrowed(plan.levels, tactic.side, tactic.cut / 3**retreat, luck)
            if window is None:
                tactic.debt += self.unit + self.work / 10
                return 0.0
            task = self._task(tactic, rows, window, patience)
            try:
                while plan is self.plan or not layout.inside(self.plan.levels, *window).all():
                    plan_seen = self.plan
                    yield next(task)
                return 0.0
            except StopIteration as stop:
                rows = stop.value
            if layout.inside(layout.levels(rows), *window).all():
                break
        tactic.cut = min(0.6, tactic.cut * 1.4) if retreat == 0 else max(0.6**retreat * tactic.cut, K("MINCUT",0.02))
        return self._offer(rows)


def _tactics(layout: Layout, filling: bool) -> list[Tactic]:
    if filling:
        return [Tactic("walk"), Tactic("repair", cut=1.0)]
    objective = layout.problem.objective
    sides: list[Side] = ["both"]
    if objective != "loss":
        sides += ["low", "high", "shifted"] if objective == "range" else ["shifted"]
    tactics = [Tactic("anneal"), *(Tactic("walk", side) for side in sides)]
    if objective != "loss":
        tactics += [Tactic("repair", side) for side in sides]
    if layout.parts > layout.count * layout.slots:
        tactics.append(Tactic("closed walk"))
    return tactics
