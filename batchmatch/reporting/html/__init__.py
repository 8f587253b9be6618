"""The frame of every report.html: one file that works offline, prints on A4 and needs no colour.

    from batchmatch.reporting.html import Code, Figure, Figures, Note, Points, Section, Table, page
    from batchmatch.reporting.html.charts import Series, bar_chart, chart, legend, line_chart, line_style

    def draw(axes):  # any other chart: draw on a styled matplotlib Axes
        axes.plot(x, y, label=name, **line_style(0))
        legend(axes)

    text = page(
        run,
        "Inspection cost",
        ["The policy costs 3.2 for each assembly.", "Further sentences of the answer."],
        [
            Section("Policy", ["A str is a paragraph.", Table(["part", "share"], [["x", 0.5]]), Code(toml)]),
            Section("Sweep", [line_chart("Cost by batch size.", sizes, [Series("cost", means, lows, highs)], "batch")]),
            Section("Other", [bar_chart("Cost by kind.", kinds, [Series("cost", costs)]), chart("Caption.", draw)]),
        ],
        figures=[Figure("Cost", 3.2, "95%: 3.1 to 3.3")],
    )

The text is a `Writer`, so a result's `_files` returns `{"report.html": text}`. The page adds the job's warnings, a
notice after Ctrl-C and the section on repeating the run. All text is escaped, in charts too. A block that is None or
empty is left out, and so is a section with no blocks. Import this package only where a report is written.
"""

from batchmatch.reporting.html.blocks import Block, Chart, Code, Figure, Figures, Heading, Note, Points, Section, Table
from batchmatch.reporting.html.frame import page

__all__ = ["Block", "Chart", "Code", "Figure", "Figures", "Heading", "Note", "Points", "Section", "Table", "page"]
