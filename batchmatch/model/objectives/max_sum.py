"""max-sum: reach the highest total, such as the usable capacity."""

from batchmatch.model.objectives.directed import Total


class MaxSum(Total):
    name = "max-sum"
    value_name = "total"
    maximises = True
    direction = 1


OBJECTIVE = MaxSum()
