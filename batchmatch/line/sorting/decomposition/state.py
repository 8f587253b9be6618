"""The arrays that the levels hand to each other. The kernels update them in place."""

from typing import NamedTuple

from batchmatch.model.arrays import Floats, Ints


class PairedLine(NamedTuple):
    """The line, by pairs of buffers. It does not change."""

    capacity: Ints  # [side, group]
    tops: Ints  # [group]: its most kits
    twins: Ints  # [group]: the first group that is just like it, which is solved for both
    weights: Floats  # [group]
    failure: Floats  # [machine]
    repair: Floats


class Surroundings(NamedTuple):
    """What the rest of the line does to each group."""

    arrival: Floats  # [group, m, side, level]
    served: Floats  # [group, m, kits]
    busy: Floats  # [group, m]: the chance that other groups keep the assembler working
    blocked: Floats  # [group, side, m]: the chance that the feeder stops when this buffer is full


class GroupReports(NamedTuple):
    """Probabilities and moments, joint with each machine state."""

    by_kits: Floats  # [group, m, kind, kits]
    by_level: Floats  # [group, m, side, kind, level]
    moments: Floats  # [group, m, kind]


class Feeding(NamedTuple):
    stopped: Floats  # [side, m]: the chance that all the feeder's buffers are full
    making: Floats  # [process mean, side]
    accepted: Floats  # [process mean, side, group]


class Surpluses(NamedTuple):
    switch: Floats  # [m, m]: the rate between machine states
    covariance: Floats  # [m]: of two groups' surpluses
    opposed: Floats  # [m]: how much likelier than by chance one group waits for an x while another waits for a y


class KitChain(NamedTuple):
    """The machine level."""

    copies: Ints  # [group]: how many groups it is solved for
    lengths: Ints  # [0, n] counts the totals of kits that the first n groups can have, and [1, n] the last n
    factors: Floats  # [group, m, kits]
    seen: Floats  # [group, m, kits]: a group's probability of these kits is its factor times this
    others: Floats  # [group, m, 0 or 1, the other groups' kits]: their product, and their offer
    sums: Floats  # [m, kind, total of kits]
    total: Floats  # [m, total of kits]
    moved: Floats  # the same after a cycle's kits have come and gone
    empty: Floats  # [m]: the chance that no group has a kit


class Couples(NamedTuple):
    """The buffers of the side whose mean shifts. With no shift there are no members."""

    side: int
    members: Ints  # [couple, 0 or 1] -> group
    inflow: Floats  # [process mean, side, group]
    pull: Ints  # [side, group]
    joint: Floats  # [couple, m, cell]
    opposite: Floats  # [group, m, level]: the chance that the couple's other buffer is full
    offered: Floats  # [group, m, corner]
