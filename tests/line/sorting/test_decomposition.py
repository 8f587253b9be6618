"""The decomposition against the exact chain, on lines whose classes are closely tied."""

import numpy as np
import pytest

from batchmatch.line.sorting.decomposition import rounds
from batchmatch.line.sorting.exact import solve_exactly
from batchmatch.line.sorting.logistics import SortingLine
from batchmatch.model.control import Control

STRONG = [0.07, 0.93]


def layout(places, up, repair, raised=None, side=1):
    """Classes of equal shares. `raised` gives the shares under a raised mean."""
    classes, up, repair = len(raised or STRONG), np.array(up), np.array(repair)
    inflow, pull = np.full((3, 2, classes), 1 / classes), np.zeros((2, classes), dtype=np.int64)
    if raised:
        inflow[1:, side], pull[side] = [raised, raised[::-1]], np.sign((classes - 1) / 2 - np.arange(classes))
    buffers = (np.array([0, classes, 2 * classes]), np.repeat(places, classes), inflow.reshape(3, -1), pull.ravel())
    needs = np.tile(np.eye(classes, dtype=np.int64), 2)
    return SortingLine(repair * (1 - up) / up, repair, np.array([1, 1]), *buffers, needs, np.full(classes, 1 / classes))


def figures(line, method=rounds.decompose):
    flows = method(line, Control())
    return flows.built.sum(), flows.level.sum(), flows.accepted[1:].sum() / flows.accepted.sum()


@pytest.mark.parametrize(
    "line",
    [
        layout((4, 4), [0.87, 0.94, 0.96], [0.08, 0.07, 0.03]),
        layout((5, 1), [0.76, 0.8, 0.97], [0.12, 0.15, 0.15]),
        layout((6, 6), [0.95, 0.8, 0.79], [0.07, 0.05, 0.17], STRONG),
        layout((2, 2), [0.9, 0.85, 0.9], [0.1, 0.05, 0.1], [0.05, 0.2, 0.75], side=0),
    ],
)
def test_tied_classes_stay_within_the_papers_marks(line):
    found, exact = figures(line), figures(line, solve_exactly)
    assert found[0] == pytest.approx(exact[0], rel=0.028)
    assert found[1] == pytest.approx(exact[1], rel=0.0389)
    assert found[2] == pytest.approx(exact[2], abs=0.03)


def test_solving_mirrored_classes_once_changes_nothing():
    line = layout((5, 4), [0.9, 0.85, 0.9], [0.1, 0.05, 0.1], [0.03, 0.1, 0.22, 0.65])
    uneven = line._replace(weights=line.weights + np.array([1e-6, 2e-6, 0, 0]))
    assert figures(line) == pytest.approx(figures(uneven), rel=2e-3)


def test_it_does_not_matter_which_component_is_x():
    first = layout((3, 5), [0.8, 0.9, 0.95], [0.05, 0.1, 0.2], STRONG)
    second = layout((5, 3), [0.9, 0.8, 0.95], [0.1, 0.05, 0.2], STRONG, side=0)
    assert figures(first) == pytest.approx(figures(second), rel=5e-3)


def test_buffers_too_large_for_couples_are_still_solved(monkeypatch):
    monkeypatch.setattr(rounds, "_MOST_COUPLED", 2)
    line = layout((3, 3), [0.9, 0.85, 0.9], [0.1, 0.05, 0.1], [0.3, 0.7])
    assert figures(line)[:2] == pytest.approx(figures(line, solve_exactly)[:2], rel=0.0389)
