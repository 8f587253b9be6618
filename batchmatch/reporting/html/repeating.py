"""The section on what it takes to repeat a run."""

from batchmatch.model.results.run import Run
from batchmatch.model.settings.toml_text import toml_value
from batchmatch.reporting.html.blocks import Code, Note, PageSection, PageTable
from batchmatch.version import __version__

_MOST_CHARACTERS = 20_000  # of the settings, which may hold a great many ids or readings


def _option(name: str, value: object) -> str:
    """As it is typed on the command line."""
    if name == "sweep" and isinstance(value, tuple) and len(value) == 2:
        return f"{value[0]}={_option('', value[1])}"
    if isinstance(value, list | tuple):
        return ",".join(item if isinstance(item, str) else toml_value(item) for item in value)
    return ("no", "yes")[value] if isinstance(value, bool) else str(value)


def repeat_section(run: Run) -> PageSection:
    options = [
        [name.replace("_", " "), _option(name, value)] for name, value in run.options.items() if value is not None
    ]
    settings = [["version", f"batchmatch {__version__}"], ["command", run.command], ["seed", str(run.seed)], *options]
    inputs = [[file.name, file.sha256] for file in run.job.inputs]
    clocked = run.interrupted or run.options.get("time_limit") is not None
    text = run.job.text.strip()
    return PageSection(
        "To repeat this run",
        [
            PageTable([], [*settings, ["time taken", f"{run.seconds:,.2f} s"]], left=2),
            Note("A run that the clock or Ctrl-C ends may stop at another point when it is repeated." * clocked),
            PageTable(["input", "SHA-256"], inputs, left=2, most=1000, rest="summary.json", fixed=True),
            Code(text[:_MOST_CHARACTERS], "The job's settings, with any overrides"),
            Note("The settings are too long to show whole." * (len(text) > _MOST_CHARACTERS)),
        ],
    )
