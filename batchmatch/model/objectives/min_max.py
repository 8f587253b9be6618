"""min-max: lower the highest result, such as the worst mismatch."""

from batchmatch.model.objectives.directed import WorstResult


class MinMax(WorstResult):
    name = "min-max"
    value_name = "highest result"
    direction = -1


OBJECTIVE = MinMax()
