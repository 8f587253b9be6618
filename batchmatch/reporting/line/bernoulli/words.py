"""A Bernoulli line for people: the terminal output, and the sentences that the report shares with it."""

from rich.console import Console

from batchmatch.model.line_choices import BERNOULLI_POLICIES
from batchmatch.model.results.bernoulli_line import BernoulliEvaluation, BernoulliFindings, BernoulliSearch
from batchmatch.reporting.line.bernoulli import tables
from batchmatch.reporting.line.words import figure_name, line_answer, method_words, percent, unproven_words
from batchmatch.reporting.terminal import say, show_table
from batchmatch.reporting.words import counted

POLICIES = " ".join(f"{name.capitalize()} {row.description}." for name, row in BERNOULLI_POLICIES.items())
DECISIONS = (
    "policy.csv has a row for each state of the two buffers before the assembler. Its last column is the mating "
    "group to take, or 0 to wait."
)


def show_findings(findings: BernoulliFindings, console: Console) -> None:
    result = findings.result
    if found := findings.search:
        show_table(console, *tables.search_rows(found), left=3)
        say(console, f"\n{search_words(found)}\nTo use it: {set_options(found)}\n")
    say(console, line_words(findings), "bold")
    for sentence in (method_words(findings), *notes(findings)):
        say(console, sentence)
    for table in (
        tables.figure_rows(findings),
        tables.gap_rows(result),
        tables.machine_rows(result),
        tables.group_rows(result),
    ):
        say(console)
        show_table(console, *table)
    say(console, "\nRates and revenue are per cycle.")
    if result.decisions:
        say(console, "With --out, policy.csv holds the decision for each state of the buffers.")


def answer(findings: BernoulliFindings) -> str:
    own = findings.result.figures
    good = f" and {percent(own['yield'])} good" if "yield" in own else ""
    quality = f"of which {percent(own['match_degree'])} are matched{good}"
    return line_answer(findings, "production_rate", "assemblies", quality)


def best_policy_words(result: BernoulliEvaluation, policies: list[BernoulliEvaluation]) -> str:
    """The gains that are large enough to show, and to stand out from a simulation's noise."""
    name = figure_name(result.line.objective)
    rules = [own for own in policies if own.line.is_simple]
    leaders = dict.fromkeys(max(group, key=lambda own: own.value) for group in (rules, policies))
    gains = [
        f"{own.value / result.value - 1:.1%} under {own.line.policy_label}"
        for own in leaders
        if result.value and own.value > 1.0005 * result.value + _noise(own) + _noise(result)
    ]
    return f"With the same buffers, the {name} would rise by {', and by '.join(gains)}." if gains else ""


def _noise(result: BernoulliEvaluation) -> float:
    low, high = result.details.get("intervals", {}).get(result.line.objective, (0, 0))
    return float(high - low) / 2


def line_words(findings: BernoulliFindings) -> str:
    line = findings.result.line
    groups = counted(line.groups, "group")
    return f"Bernoulli line: {len(line.buffers) + 1} machines, {groups}, policy {line.policy_label}"


def notes(findings: BernoulliFindings) -> list[str]:
    result, settings = findings.result, findings.settings
    line, found = result.line, []
    if line.reverse:
        found.append(
            f"The groups suit each other in reverse: {settings.main.component} group 1 matches "
            f"{settings.mating.component} group {line.groups}. Gaps are counted in that order."
        )
    if line.is_stopped:
        found.append("A machine has reliability 0, so the line makes nothing.")
    if result.details.get("status") == "optimal":
        found.append(f"Proven: with these buffers no policy has a higher {figure_name(line.objective)}.")
    return found


def search_words(found: BernoulliSearch) -> str:
    space, figure = sum(found.best.line.buffers), figure_name(found.best.line.objective)
    if found.bound is not None:
        return f"Proven: no policy with any split of the {space:,} buffer places has a higher {figure}."
    return unproven_words(len(found.tried), space)


def set_options(found: BernoulliSearch) -> str:
    """The options that evaluate the winner."""
    pairs = (f"{key}={value}".replace(" ", "") for key, value in found.best.line.settings.items())
    return " ".join(f'--set "{pair}"' if "[" in pair else f"--set {pair}" for pair in pairs)
