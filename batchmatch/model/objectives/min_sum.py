"""min-sum: reach the lowest total, such as the price."""

from batchmatch.model.objectives.directed import Total


class MinSum(Total):
    name = "min-sum"
    value_name = "total"
    direction = -1


OBJECTIVE = MinSum()
