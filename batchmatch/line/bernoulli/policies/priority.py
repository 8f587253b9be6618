"""Ju and Li's rule: the match, or else groups 1, 2, ... in that order."""

import numpy as np

from batchmatch.line.bernoulli.policies import MateRule
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import BernoulliLine


def mate_rule(line: BernoulliLine, control: Control) -> MateRule:
    return MateRule(np.argsort(line.gaps > 0, axis=1, kind="stable")[None])
