"""The sentences about a Bernoulli line that the terminal and the report share."""

from batchmatch.model.line_choices import BERNOULLI_POLICIES
from batchmatch.model.results.bernoulli_line import BernoulliEvaluation, BernoulliFindings, BernoulliSearch
from batchmatch.reporting.line.bernoulli.tables import LABELS
from batchmatch.reporting.line.words import fixed, percent
from batchmatch.reporting.words import counted

POLICIES = " ".join(f"{name.capitalize()} {row.description}." for name, row in BERNOULLI_POLICIES.items())
DECISIONS = (
    "policy.csv has a row for each state of the two buffers before the assembler. Its last column is the mating "
    "group to take, or 0 to wait."
)


def answer(findings: BernoulliFindings) -> str:
    own = findings.result.figures
    subject = "With the best settings found, the line" if findings.search else "The line"
    if not own["production_rate"]:
        return f"{subject} makes nothing."
    hourly = findings.settings.per_hour(rate=own["production_rate"])
    rate = f"{fixed(own['production_rate'], 3)} assemblies a cycle"
    rate += f" ({hourly['per_hour']['rate']:,.1f} an hour)" if hourly else ""
    good = f" and {percent(own['yield'])} good" if "yield" in own else ""
    return f"{subject} makes {rate}, of which {percent(own['match_degree'])} are matched{good}."


def best_policy_words(result: BernoulliEvaluation, policies: list[BernoulliEvaluation]) -> str:
    """The gains that are large enough to show, and to stand out from a simulation's noise."""
    name = LABELS[result.line.objective]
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


def method_words(findings: BernoulliFindings) -> str:
    reason = f" Not exact, as {findings.reason}." if findings.reason else ""
    return f"Method: {findings.result.method}, {findings.result.description}.{reason}"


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
        found.append(f"Proven: with these buffers no policy has a higher {LABELS[line.objective]}.")
    return found


def search_words(found: BernoulliSearch) -> str:
    space, figure = sum(found.best.line.buffers), LABELS[found.best.line.objective]
    if found.bound is not None:
        return f"Proven: no policy with any split of the {space:,} buffer places has a higher {figure}."
    return f"The best of {len(found.candidates):,} designs tried within {space:,} buffer places; not proven best."


def set_options(found: BernoulliSearch) -> str:
    """The options that evaluate the winner."""
    pairs = (f"{key}={value}".replace(" ", "") for key, value in found.best.line.settings.items())
    return " ".join(f'--set "{pair}"' if "[" in pair else f"--set {pair}" for pair in pairs)
