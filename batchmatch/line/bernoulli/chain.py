"""The Markov chain of a three-machine line.

A state is (layer, main parts, content of the mating buffer). Main parts behind the first are independent draws, and so
is the first until the assembler has looked at it and chosen to wait. So layer 0 stands for "not looked at", and each
main group that is ever waited with has a layer of its own.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from batchmatch.line.bernoulli.contents import all_contents, one_fewer
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.results.bernoulli_line import BernoulliLine

# For a main group: the chance of taking each mating group, as a sparse matrix with a row for each (main parts,
# content). What a row lacks to 1 is the chance of waiting. Rows where a buffer is empty are empty.
MateChances = Callable[[int], Any]


class Chain:
    def __init__(self, line: BernoulliLine) -> None:
        self.line = line
        self.levels = line.main.buffers[0] + 1
        self.contents = all_contents(line.groups, line.mating.buffers[0])
        self.fewer = one_fewer(self.contents)
        self.size = self.levels * len(self.contents)  # of a layer
        self.main_parts, self.content = np.divmod(np.arange(self.size, dtype=np.int32), len(self.contents))
        self.mating_parts = self.contents.sum(axis=1)[self.content]
        self.supplied = (self.main_parts > 0) & (self.mating_parts > 0)
        self.feed = sparse.kron(self._main_feed(), self._mating_feed(), format="csr")
        self.feed.eliminate_zeros()

    def _main_feed(self) -> Any:
        adds = np.where(np.arange(self.levels) < self.levels - 1, self.line.main.machines[0], 0.0)
        return sparse.diags_array([1 - adds, adds[:-1]], offsets=[0, 1])

    def _mating_feed(self) -> Any:
        count, reliability = len(self.contents), self.line.mating.machines[0]
        after, group = np.nonzero(self.contents)
        adds = _matrix(reliability * self.line.mating_shares[group], self.fewer[after, group], after, (count, count))
        return adds + sparse.diags_array(
            np.where(self.contents.sum(axis=1) < self.contents.max(), 1 - reliability, 1.0)
        )

    def coordinates(self, layers: int) -> Ints:
        """Grid coordinates of the states. The layers of one place are neighbours."""
        return np.tile(np.column_stack([self.main_parts, self.contents[self.content]]).astype(np.int16), (layers, 1))

    def waits(self, chances: Any) -> Floats:
        rest = 1 - chances.sum(axis=1)
        return np.where(self.supplied & (rest > 1e-9), rest, 0.0)

    def moves(self, choice: MateChances, layered: list[int]) -> Any:
        """The transition matrix: the assembler's step, then the feeders'. `layered` are the groups with a layer."""
        up = self.line.assembly.machines[0]
        idle = np.where(self.supplied, 1 - up, 1.0)
        fresh_takes = sparse.csr_array((self.size, self.size))
        blocks: list[list[Any]] = [[None] * (len(layered) + 1) for _ in range(len(layered) + 1)]
        for group, share in enumerate(self.line.main_shares):
            chances = choice(group)
            takes = up * self._takes(chances)
            fresh_takes += share * takes
            if group in layered:
                layer, waits = 1 + layered.index(group), up * self.waits(chances)
                gone = self.main_parts == 0  # no such state is reached; it leads back so that it traps nothing
                blocks[0][layer] = sparse.diags_array(share * waits)
                blocks[layer][0] = takes + sparse.diags_array(gone.astype(float))
                blocks[layer][layer] = sparse.diags_array(np.where(gone, 0.0, idle + waits))
        blocks[0][0] = fresh_takes + sparse.diags_array(idle)
        step = sparse.block_array(blocks, format="csr")
        step.eliminate_zeros()
        return step @ sparse.block_diag([self.feed] * len(blocks), format="csr")

    def _takes(self, chances: Any) -> Any:
        taken = chances.tocoo()
        after = (self.main_parts[taken.row] - 1) * len(self.contents) + self.fewer[self.content[taken.row], taken.col]
        return _matrix(taken.data, taken.row, after, (self.size, self.size))

    def following(self, table: Ints) -> MateChances:
        """The choices of a decision table."""
        return lambda group: self.choice_of(table[:, group])

    def choice_of(self, take: Ints) -> Any:
        """The chances for a mating group (or WAIT) by main parts from 1, and content."""
        flat = take.ravel()
        rows = np.flatnonzero(flat >= 0)
        return _matrix(np.ones(len(rows)), rows + len(self.contents), flat[rows], (self.size, self.line.groups))


def _matrix(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
    return sparse.csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)
