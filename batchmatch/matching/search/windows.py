"""The next window to try: one that holds only better plans, and that the bounds do not rule out."""

import math

import numpy as np

from batchmatch.matching.bounds import ends_of
from batchmatch.matching.search.engines import LevelWindow
from batchmatch.matching.search.space import SearchSpace
from batchmatch.matching.search.tactics import Side
from batchmatch.model.arrays import Floats

_WIDTHS = (0.95, 1.3)  # times the plan's range
_JITTER = 0.04  # of the width


class Windows:
    def __init__(self, space: SearchSpace) -> None:
        self.space = space
        self.bottom, self.top = np.full((2, len(space.goals)), [[math.inf], [-math.inf]])  # every window holds both
        self.taken = np.array([self.bottom, self.top])
        for g, goal in enumerate(space.goals):
            if goal.scored:
                self.bottom[g], self.top[g] = (space.level_at(g, end) for end in ends_of(space.problem, goal))
            if goal.taken and not space.problem.objective.uses_target:
                self.taken[:, g] = [space.level_at(g, end) for end in goal.taken]
        self.slack = np.array([goal.tolerance / goal.scale / 4 for goal in space.goals])
        self.bottom, self.top = np.minimum(self.bottom, self.taken[0]), np.maximum(self.top, self.taken[1])

    def narrowed(self, levels: Floats, side: Side, cut: float, draws: Floats) -> LevelWindow | None:
        """A window that takes away the share `cut` of the room that `levels` leave; None if they leave none there.

        `draws` has a random number in [0, 1) for each goal.
        """
        space = self.space
        mean = levels.mean(axis=1)
        low, high = np.minimum(levels.min(axis=1), self.taken[0]), np.maximum(levels.max(axis=1), self.taken[1])
        gains = np.where(space.scored, space.gains(mean), 1.0)
        below = np.maximum(np.minimum(self.bottom, np.maximum(mean, (low + high) / 2)) - low, 0.0)
        above = np.maximum(high - np.maximum(self.top, np.minimum(mean, (low + high) / 2)), 0.0)
        if side in ("low", "high"):  # where outliers hold one end, the crowd at the other has far less room
            middle = np.median(levels, axis=1)
            below = np.where(middle > low + self.slack / gains, np.minimum(below, middle - low), below)
            above = np.where(middle < high - self.slack / gains, np.minimum(above, high - middle), above)
        if not space.problem.objective.uses_target:
            window = self._range(LevelWindow(low, high), below, above, gains, side, cut, draws)
        elif not space.problem.objective.additive:
            window = self._deviation(LevelWindow(low, high), below, above, gains, side, cut)
        else:
            middle = np.where(
                space.conserved, mean, np.clip(space.aim, mean - levels.std(axis=1), mean + levels.std(axis=1))
            )
            half = (1 - cut) * math.sqrt(3) * np.sqrt(((levels - middle[:, None]) ** 2).mean(axis=1))
            window = LevelWindow(middle - half, middle + half)
        if window is None:
            return None
        noise = self.slack / gains
        low = np.where(space.scored, np.minimum(window.low, self.bottom) - noise, -np.inf)
        high = np.where(space.scored, np.maximum(window.high, self.top) + noise, np.inf)
        window = LevelWindow(np.maximum(low, space.low), np.minimum(high, space.high))
        return None if space.inside(levels, *window).all() else window

    def about_as_wide(self, levels: Floats, rng: np.random.Generator) -> LevelWindow:
        """For the range of few assemblies, whose best window may lie anywhere near the mean of each goal.

        A plan in this window need not be better, but few results seldom fill a window.
        """
        space, mean = self.space, levels.mean(axis=1)
        gains = np.where(space.scored, space.gains(mean), 1.0)
        widths = (np.ptp(levels, axis=1) * gains)[space.scored].max() * rng.uniform(*_WIDTHS) / gains
        middle = mean + widths * rng.normal(0, _JITTER, len(mean))
        reach = np.where(space.scored, widths / 2, np.inf)
        return LevelWindow(np.maximum(middle - reach, space.low), np.minimum(middle + reach, space.high))

    def _range(
        self, now: LevelWindow, below: Floats, above: Floats, gains: Floats, side: Side, cut: float, draws: Floats
    ) -> LevelWindow | None:
        widths = np.where(self.space.scored, (now.high - now.low) * gains, -np.inf)
        worst = int(widths.argmax())
        room = {"low": below, "high": above}.get(side, below + above)[worst] * gains[worst]
        if room <= 4 * self.slack[worst]:
            return None
        excess = (now.high - now.low) - (widths[worst] - max(cut * room, 4 * self.slack[worst])) / gains
        share = above / np.maximum(above + below, 1e-300)
        if side not in ("both", "moved"):
            share = 3 * draws - 1 if side == "shifted" else np.full(len(share), float(side == "high"))
        upper = np.where(excess > 0, np.minimum(np.maximum(share * excess, excess - below), above), excess * draws)
        if side == "moved":  # with spares, a narrower window may lie somewhere else altogether
            upper += np.where(self.space.conserved, 0.0, 4 * self.space.noise * (2 * draws - 1) ** 3)
        return LevelWindow(now.low + excess - upper, now.high - upper)

    def _deviation(
        self, now: LevelWindow, below: Floats, above: Floats, gains: Floats, side: Side, cut: float
    ) -> LevelWindow:
        space = self.space
        ends = np.array([now.low, now.high, now.low + below, now.high - above]).T
        misses = ((space.results(ends) - space.target[:, None]) / space.scale[:, None])[space.scored]
        worst, least = np.abs(misses[:, :2]).max(), max(-misses[:, 2].min(), misses[:, 3].max(), 0.0)
        reach = (worst - max(cut * (worst - least), 4 * self.slack.max())) * space.scale
        low, high = np.array([space.window(g, t - reach[g], t + reach[g]) for g, t in enumerate(space.target)]).T
        if side == "both":  # a side with slack closes in too, or the assemblies would drift there and starve the rest
            low = np.where(space.conserved, np.maximum(low, now.low + cut * below), low)
            high = np.where(space.conserved, np.minimum(high, now.high - cut * above), high)
        return LevelWindow(low, high)
