"""One call of OR-Tools' minimum-cost flow. It imports little, so that another process can start on it quickly."""

from typing import Any

import numpy as np
from ortools.graph.python import min_cost_flow

from batchmatch.model.arrays import Ints


def cheapest_flow(arcs: tuple[Any, Any, Ints], costs: Ints, supplies: dict[int, int]) -> tuple[Ints, int]:
    """The flow on each arc, and the total cost. `arcs` has the tails, heads and capacities of a feasible network."""
    solver = min_cost_flow.SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(*arcs, costs)
    for node, supply in supplies.items():
        solver.set_node_supply(node, supply)
    if solver.solve() != solver.OPTIMAL:
        raise OverflowError
    return np.asarray(solver.flows(np.arange(len(costs), dtype=np.int32)), dtype=np.int64), solver.optimal_cost()
