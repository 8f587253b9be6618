"""One component's parts in many batches."""

from dataclasses import dataclass

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.problem import Stock


@dataclass(frozen=True, eq=False)
class Lot:
    name: str
    quantity: int
    features: tuple[str, ...]
    values: Floats  # [batch, part, scenario, feature]
    continuous: bool = False  # the scenarios stand for a density, and not for the only values that there are

    @property
    def batches(self) -> int:
        return int(self.values.shape[0])

    @property
    def assemblies(self) -> int:
        return int(self.values.shape[1]) // self.quantity

    @property
    def scenarios(self) -> int:
        return int(self.values.shape[2])

    def stock(self) -> Stock:
        """All scenarios of all parts as one stock, for the code that finds a formula's form."""
        flat = self.values.reshape(-1, len(self.features))
        ones = np.broadcast_to(np.int64(1), len(flat))
        return Stock(self.name, self.quantity, self.features, flat, flat, ones, ones)


def assembled(values: Floats, parts: Ints) -> Floats:
    """`values` [batch, part, ...] of the `parts` [batch, assembly, place]. A flat take is the fastest way."""
    offsets = np.arange(len(values))[:, None, None] * values.shape[1]
    return np.asarray(np.take(values.reshape(-1, *values.shape[2:]), parts + offsets, axis=0))
