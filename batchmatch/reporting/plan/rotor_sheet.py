"""The sheet Rotors of plan.xlsx."""

import pandas as pd

from batchmatch.reporting.plan.readings import column_title, gauge_decimals
from batchmatch.reporting.plan.rotors import ANGLE, Rotors
from batchmatch.reporting.workbook import Sheet


def rotor_sheet(rotors: Rotors) -> Sheet:
    """A row for each place. What is left stands in an assembly's first row."""
    if not rotors.is_listed:
        return Sheet("Rotors", "The plan is too large to list each place here. Use the sheet Plan.")
    records, decimals = [], dict[str, int | None]({ANGLE: 2})
    for ring in rotors.rings:
        for name, feature in ring.component.features.items():
            decimals[column_title(rotors.plan, ring.component.name, name)] = gauge_decimals(feature)
    for rotor in rotors.figures():
        left = {f"{name} left": own["value"] for name, own in rotor["left"].items()}
        left |= {f"{name} left at (°)": own["angle"] for name, own in rotor["left"].items()}
        for place in rotor["places"]:
            name = place["component"]
            readings = {column_title(rotors.plan, name, key): own for key, own in place["readings"].items()}
            head = {"assembly": rotor["assembly"], "place": f"{name}_{place['place']}", ANGLE: place["angle"]}
            records.append(head | {"id": place["id"]} | readings | left)
            left = {}
    return Sheet("Rotors", pd.DataFrame(records), decimals, frozen=2)
