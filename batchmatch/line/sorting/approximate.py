"""The line by its decomposition."""

from batchmatch.line.sorting.logistics import FiguresOf, SortingLine
from batchmatch.model.control import Control
from batchmatch.model.results.line import LineFigures, RunLength


def evaluate(line: SortingLine, figures_of: FiguresOf, length: RunLength, seed: int, control: Control) -> LineFigures:
    if len(line.weights) > 1:
        from batchmatch.line.sorting.decomposition.rounds import decompose

        flows = decompose(line, control)
    else:  # there is nothing to decompose: the one group's chain is the whole line
        from batchmatch.line.sorting.exact import solve_exactly

        flows = solve_exactly(line, control)
    return LineFigures(description="a two-level decomposition", figures=figures_of(flows))
