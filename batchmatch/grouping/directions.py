"""Which way each feature's groups are counted when like meets like."""

from collections.abc import Mapping, Sequence

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formula import Formula

Key = tuple[str, str]  # a component and one of its features

LADDER = (np.arange(64) + 0.5) / 64


def mirrored_features(formulas: Sequence[Formula], ladders: Mapping[Key, Floats]) -> set[Key]:
    """The features to count from the top: none for `bore - shaft`, one for `a + b`.

    `ladders` has each feature's quantiles at LADDER. A feature is turned round while that narrows the results.
    """

    def variances(turned: set[Key]) -> Floats:
        values = {key: ladder[::-1] if key in turned else ladder for key, ladder in ladders.items()}
        results = (f.evaluate({v: values[v.component, v.feature] for v in f.variables}) for f in formulas)
        return np.array([r[np.isfinite(r)].var() if np.isfinite(r).any() else 0.0 for r in results])

    keys = list(ladders)[::-1]
    turned: set[Key] = set()
    scales = np.max([variances(turned), *(variances({key}) for key in keys)], axis=0) + 1e-300
    best = (variances(turned) / scales).sum()
    for _ in keys:
        scores = [(variances(turned ^ {key}) / scales).sum().round(9) for key in keys]
        if min(scores) > best - 1e-6:
            break
        best, turned = min(scores), turned ^ {keys[int(np.argmin(scores))]}
    return set(keys) - turned if keys[-1] in turned else turned
