"""A file for each row of BERNOULLI_POLICIES, with the function `mate_rule(line, control)`.

The chain and the approximation read the rule. The simulator has its own, so that each can check the other.
"""

from importlib import import_module
from typing import NamedTuple

from batchmatch.model.arrays import Ints
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import BernoulliLine, DecisionTable


class MateRule(NamedTuple):
    """How the assembler picks a mating part. With neither field it takes the oldest.

    `orders[variant, main group]` lists the mating groups by preference, match first. A fair draw picks the variant.
    """

    orders: Ints | None = None
    decisions: DecisionTable | None = None


def mate_rule_of(line: BernoulliLine, control: Control) -> MateRule:
    rule: MateRule = import_module(f"{__name__}.{line.rule}").mate_rule(line, control)
    return rule
