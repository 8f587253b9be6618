"""Tables as CSV files."""

from typing import TYPE_CHECKING

from batchmatch.reporting.folder import Writer

if TYPE_CHECKING:
    import pandas as pd


def csv_writer(table: "pd.DataFrame") -> Writer:
    return lambda path: table.to_csv(path, index=False, lineterminator="\n")
