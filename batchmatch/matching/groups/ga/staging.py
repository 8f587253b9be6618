"""The zero-surplus staging of Rezaei Aderiani et al., section 3. It depends on the counts alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from batchmatch.model.arrays import Ints


@dataclass(frozen=True, eq=False)
class StageSlots:
    """What one stage has to combine: each slot gives `size` parts (the paper's m) to each place of its component."""

    size: int
    groups: Ints  # [component, slot] -> group from 0
    counts: Ints  # the parts in each slot before the stage


def lay_out(counts: Ints, quantities: Sequence[int], assemblies: int) -> tuple[list[StageSlots], Ints]:
    """The stages for `counts` [component, group], and the counts that they leave for the last one."""
    left, need = counts.copy(), np.array(quantities)[:, None]
    components, slots = np.arange(len(left)), left.shape[1]
    layouts = []
    while (filled := left >= need).any(axis=1).all():
        size = int((left // need)[filled].min())
        lenders = left.argmax(axis=1)
        loaded = np.where(filled, left, size * need)
        loaded[components, lenders] -= (size * need * ~filled).sum(axis=1)
        # The paper stops at a lender of zero or less. One below `size` could not fill its own slot either.
        if (loaded < size * need).any() or size * slots > assemblies:
            break
        groups = np.where(filled, np.arange(slots), lenders[:, None])
        np.subtract.at(left, (components[:, None], groups), size * need)
        layouts.append(StageSlots(size, groups, loaded))
        assemblies -= size * slots
    return layouts, left
