"""max-min: raise the lowest result, such as the weakest group of a pack."""

from batchmatch.model.objectives.directed import WorstResult


class MaxMin(WorstResult):
    name = "max-min"
    value_name = "lowest result"
    maximises = True
    direction = 1


OBJECTIVE = MaxMin()
