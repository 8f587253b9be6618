"""Stock lists, in which a row stands for several pieces of one size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from batchmatch.model.errors import InputError, listing
from batchmatch.model.settings.components import ComponentSettings
from batchmatch.reading.measuring import Measured, Measurer
from batchmatch.reading.selection import Request
from batchmatch.reading.tables.names import find_column
from batchmatch.reading.tables.table import Table, shown

MAX_PIECES = 10_000_000
_ROW_KEYS = {"file", "data", "id", "where", "exclude", "repeats", "lines", "decimal"}


def in_pieces(sizes: Measured, tables: Sequence[Table], request: Request) -> Measured:
    """A part for each piece. The pieces of the row `A` have the ids `A#1`, `A#2` and so on."""
    settings, key = request.settings, request.key("pieces")
    assert settings.pieces is not None
    columns = [find_column(table, settings.pieces, key) for table in tables]
    rows = {name: getattr(settings, name) for name in _ROW_KEYS}
    counting = ComponentSettings.model_construct(**rows, column=settings.pieces)
    counted = Measurer(tables, replace(request, settings=counting), None, []).measure()
    counts = pd.Series(counted.readings[""].values, counted.ids).reindex(sizes.ids).to_numpy()
    place = listing(table.name for table in tables)
    if (wrong := ~((counts >= 0) & (counts == np.rint(counts)))).any():
        found = "no number of" if np.isnan(counts[wrong][0]) else f"{counts[wrong][0]:g}"
        raise InputError(f"{place}: {shown(sizes.ids[wrong][0])} has {found} pieces. Write a whole number from 0.")
    if not 0 < counts.sum() <= MAX_PIECES:
        raise InputError(f"{place}: it lists {counts.sum():,.0f} pieces. Make {key} add up to 1 to {MAX_PIECES:,}.")
    whole = counts.astype(np.int64)
    ids = [f"{own}#{i}" for own, count in zip(sizes.ids, whole.tolist(), strict=True) for i in range(1, count + 1)]
    readings = {name: own._replace(values=np.repeat(own.values, whole)) for name, own in sizes.readings.items()}
    source = sizes.source._replace(pieces=whole, pieces_column=columns[0].number)
    return replace(sizes, ids=np.array(ids, dtype=object), readings=readings, source=source)
