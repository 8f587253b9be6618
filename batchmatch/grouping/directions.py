"""Which way each feature's groups are counted when like meets like."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.formula import Formula, Variable

Key = tuple[str, str]  # a component and one of its features

LADDER = (np.arange(64) + 0.5) / 64


class Directions(NamedTuple):
    mirrored: frozenset[Key] = frozenset()  # counted from the top: none for `bore - shaft`, one for `a + b`
    folded: frozenset[str] = frozenset()  # pools in which every second part is, as for `sum(cell)`

    def from_top(self, component: str, feature: str, place: int) -> bool:
        return ((component, feature) in self.mirrored) != (place % 2 == 1 and component in self.folded)


def directions_of(formulas: Sequence[Formula], ladders: Mapping[Key, Floats]) -> Directions:
    """Turn one thing round after another while that narrows the results. `ladders` has the quantiles at LADDER."""
    variables = {variable for formula in formulas for variable in formula.variables}
    pools = sorted({variable.component for variable in variables if variable.place})

    def variances(way: Directions) -> Floats:
        values: dict[Variable, Floats] = {v: ladders[v[:2]][:: -1 if way.from_top(*v) else 1] for v in variables}
        results = (formula.evaluate(values) for formula in formulas)
        return np.array([r[np.isfinite(r)].var() if np.isfinite(r).any() else 0.0 for r in results])

    def neighbours(way: Directions) -> list[Directions]:
        mirrored = [way._replace(mirrored=way.mirrored ^ {key}) for key in reversed(list(ladders))]
        return [way, *mirrored, *(way._replace(folded=way.folded ^ {pool}) for pool in pools)]

    best = Directions()
    scales = np.max([variances(way) for way in neighbours(best)], axis=0) + 1e-300
    for _ in range(len(ladders) + len(pools)):
        ways = neighbours(best)
        turned = ways[int(np.argmin([(variances(way) / scales).sum().round(6) for way in ways]))]
        if turned == best:
            break
        best = turned
    return best._replace(mirrored=frozenset(ladders) - best.mirrored) if next(iter(ladders)) in best.mirrored else best
