"""A component's parts sorted into groups."""

from dataclasses import dataclass

from batchmatch.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups are numbered from 0 here and from 1 in all output.

    With several features, a group is one interval of each, and the last feature's counts fastest.
    """

    edges: dict[str, Floats]  # by feature
    low: Floats  # [group, feature]
    high: Floats
    counts: Ints
    of_part: Ints | None  # for measured parts: each part's group, -1 where it is in none
