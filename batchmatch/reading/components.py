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
        table, ids = None, None
        if settings.data is not None:
            table = pd.DataFrame(settings.data)
        for file in settings.file or []:
            path = self.folder / file
            self.inputs.append(InputFile(path.resolve(), file, hashlib.sha256(path.read_bytes()).hexdigest()))
            table = pd.read_csv(path, dtype=str)
        if table is not None:
            key = settings.id or ("id" if "id" in table else None)
            ids = (table[key].astype(str) if key else pd.Series(np.arange(1, len(table) + 1)).astype(str)).to_numpy(
                object
            )
        features = {}
        for key, f in settings.all_features().items():
            values = None if table is None else table[f.column or table.columns[-1]].astype(float).to_numpy()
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
        return Component(name, features, ids, settings.quantity)
