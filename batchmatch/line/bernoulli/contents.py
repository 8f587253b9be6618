"""The possible contents of the mating buffer, and their numbering."""

import numpy as np

from batchmatch.model.arrays import Ints


def rank_terms(groups: int, capacity: int) -> Ints:
    """A content's number is the sum over k of `terms[k, parts in groups 0..k]`: the combinatorial number system.

    Contents with fewer parts come first, and the empty buffer is number 0.
    """
    terms = np.empty((groups, capacity + 1), dtype=np.int64)
    terms[0] = np.arange(capacity + 1)
    for k in range(1, groups):
        terms[k] = np.cumsum(terms[k - 1])
    return terms


def all_contents(groups: int, capacity: int) -> Ints:
    """A row for each content, in the order of their numbers: its count of each group."""
    terms = rank_terms(groups, capacity)
    rest = np.arange(terms[:, -1].sum() + 1)
    running = np.empty((len(rest), groups), dtype=np.int64)
    for k in reversed(range(groups)):
        running[:, k] = np.searchsorted(terms[k], rest, side="right") - 1
        rest = rest - terms[k, running[:, k]]
    return np.diff(running, axis=1, prepend=0)


def one_fewer(contents: Ints) -> Ints:
    """For each content and group, the number of the content with one part of that group less; -1 where it has none."""
    groups = contents.shape[1]
    terms = rank_terms(groups, int(contents[-1].sum()))
    running, k = contents.cumsum(axis=1), np.arange(groups)
    drop = terms[k, running] - terms[k, np.maximum(running - 1, 0)]
    fewer = np.arange(len(contents))[:, None] - drop[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.where(contents > 0, fewer, -1)
