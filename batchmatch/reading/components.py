"""A component's settings, and the files that they name, to a Component."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

from batchmatch.model.component_settings import ComponentSettings
from batchmatch.model.job import NO_LIMITS, Component, Feature, InputFile


class ComponentReader:
    """Reads the components of one job, and gathers the files that it opened and its warnings."""

    def __init__(self, folder: Path, job_name: str, unit: str | None) -> None:
        self.folder, self.job_name, self.unit = folder, job_name, unit
        self.inputs: list[InputFile] = []
        self.warnings: list[str] = []

    def read(self, name: str, settings: ComponentSettings) -> Component:
        table, ids, excluded = None, None, ()
        if settings.data is not None:
            table = pd.DataFrame(settings.data).rename(columns=str)
        if settings.file:
            table = pd.concat([self._table(file) for file in settings.file], ignore_index=True)
        if table is not None:
            key = settings.id or ("id" if "id" in table else None)
            names = _column(table, key).astype(str) if key else pd.Series(np.arange(1, len(table) + 1)).astype(str)
            out = names.isin([str(e) for e in settings.exclude]).to_numpy()
            keep = ~out
            for column, value in settings.where.items():
                keep &= (table[column].astype(str) == str(value)).to_numpy()
            table, ids, excluded = table[keep], names[keep].to_numpy(object), tuple(names[out])
        features = {}
        for key, f in settings.all_features().items():
            values = None if table is None else np.array(_column(table, f.column or table.shape[1]), dtype=float)
            if values is not None:
                values[np.isin(values, settings.missing)] = np.nan
            features[key] = Feature(
                values,
                self.unit,
                f.limits or NO_LIMITS,
                f.groups,
                tuple(f.edges) if f.edges else None,
                f.spacing,
                tuple(f.counts) if f.counts else None,
                f.distribution,
                f.gauge_sd,
                f.prefer,
            )
        return Component(name, features, ids, settings.quantity, excluded)

    def _table(self, file: str) -> pd.DataFrame:
        path = self.folder / file
        self.inputs.append(InputFile(path.resolve(), file, hashlib.sha256(path.read_bytes()).hexdigest()))
        lines = path.read_text("utf-8-sig").splitlines()[:100]
        rules = [i for i, line in enumerate(lines) if line.startswith("-----")]
        if rules:
            return pd.read_csv(path, dtype=str, sep=r"\s+", skiprows=[*range(rules[0] - 1), rules[0]])
        return pd.read_csv(path, dtype=str, header=None if lines[0][0].isdigit() else 0)


def _column(table: pd.DataFrame, key: str | int) -> pd.Series:
    return table.iloc[:, key - 1] if isinstance(key, int) else table[key]
