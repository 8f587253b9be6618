"""fewest-parts: use as few parts as possible, where a quantity is a range."""

from batchmatch.model.objectives.directed import Total

PARTS = "the parts used"


class FewestParts(Total):
    name = "fewest-parts"
    value_name = "parts used"
    direction = -1
    counts = PARTS
    unit_power = 0


OBJECTIVE = FewestParts()
