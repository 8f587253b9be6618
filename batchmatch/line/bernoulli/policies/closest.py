"""Shen and Li's rule: the nearest group, on either side with equal chance."""

import numpy as np

from batchmatch.line.bernoulli.policies import MateRule
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import BernoulliLine


def mate_rule(line: BernoulliLine, control: Control) -> MateRule:
    side = np.sign(np.arange(line.groups) - line.partners[:, None])
    return MateRule(np.stack([np.argsort(4 * line.gaps + lean * side, axis=1) for lean in (1, -1)]))
