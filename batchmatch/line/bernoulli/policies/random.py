"""No selection: the oldest mating part, whatever its group."""

from batchmatch.line.bernoulli.policies import MateRule
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import BernoulliLine


def mate_rule(line: BernoulliLine, control: Control) -> MateRule:
    return MateRule()
