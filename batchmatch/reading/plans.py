"""A plan file, from anywhere, to a WrittenPlan."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

from batchmatch.model.errors import InputError
from batchmatch.model.job import InputFile, Job
from batchmatch.model.plan import slot_columns
from batchmatch.model.written_plan import WrittenPlan


def read_plan(source: Path | pd.DataFrame, job: Job) -> WrittenPlan:
    if isinstance(source, pd.DataFrame):
        name, file, table = "the plan", None, source.astype(str)
    else:
        name, table = str(source), pd.read_csv(source, dtype=str, keep_default_na=False)
        file = InputFile(source.resolve(), name, hashlib.sha256(source.read_bytes()).hexdigest())
    by_groups = "count" in table
    cells, rows = [], []
    for component, columns in slot_columns(job).items():
        for column in columns:
            if column not in table:
                raise InputError(f"{name}: there is no column '{column}'. Add it.")
            cells.append(table[column].to_numpy(object))
            if by_groups:
                rows.append(pd.to_numeric(table[column], errors="coerce").fillna(0).to_numpy(np.int64) - 1)
            else:
                rows.append(pd.Index(job.components[component].ids, dtype=object).get_indexer(pd.Index(cells[-1])))
    counts = table["count"].to_numpy(np.int64) if by_groups else np.ones(len(table), np.int64)
    lines = np.arange(len(table)) + (2 if file else 1)
    return WrittenPlan(name, file, by_groups, lines, np.column_stack(cells), np.column_stack(rows), counts)
