"""The frame of every report.html: one file that works offline, prints on A4 and needs no colour.

`page` takes the answer and a list of sections, each of which is a list of blocks; `charts` makes the blocks that are
charts. reporting/cost/report.py shows them in use. The page adds the job's warnings, a notice after Ctrl-C and the
section on repeating the run. All text is escaped, in charts too. A block that is None or empty is left out, and so is a
section with no blocks. Import this package only where a report is written.
"""

from batchmatch.reporting.html.blocks import (
    Block,
    Chart,
    Code,
    Figure,
    Figures,
    Heading,
    Note,
    PageSection,
    PageTable,
    Points,
)
from batchmatch.reporting.html.frame import page

__all__ = [
    "Block",
    "Chart",
    "Code",
    "Figure",
    "Figures",
    "Heading",
    "Note",
    "PageSection",
    "PageTable",
    "Points",
    "page",
]
