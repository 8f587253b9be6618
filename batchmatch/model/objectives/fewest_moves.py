"""fewest-moves: change as few places of the start plan as possible."""

from batchmatch.model.objectives.directed import Total

MOVES = "the moves"


class FewestMoves(Total):
    name = "fewest-moves"
    value_name = "moves"
    direction = -1
    counts = MOVES
    unit_power = 0


OBJECTIVE = FewestMoves()
