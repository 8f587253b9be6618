"""The sentences about a Bernoulli line that the terminal and the report share."""

from batchmatch.model.bernoulli_line import Findings, Search
from batchmatch.reporting.bernoulli_tables import LABELS


def line_words(findings: Findings) -> str:
    line = findings.result.line
    groups = f"{line.groups} group" + "s" * (line.groups > 1)
    return f"Bernoulli line: {len(line.buffers) + 1} machines, {groups}, policy {line.rule}"


def method_words(findings: Findings) -> str:
    result, details = findings.result, findings.result.details
    if result.method == "exact":
        return f"Method: exact, a Markov chain of {details['states']:,} states."
    if result.method == "approximate":
        ending = "converged" if details["converged"] else "did not converge"
        return f"Method: approximate, a two-level decomposition, which {ending} in {details['iterations']:,} rounds."
    return (
        f"Method: simulate, {details['replications']:,} replications of {details['cycles']:,} cycles "
        f"after a warm-up of {details['warmup']:,}." + (f" Not exact, as {findings.reason}." if findings.reason else "")
    )


def notes(findings: Findings) -> list[str]:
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


def search_words(found: Search) -> str:
    space, figure = sum(found.best.line.buffers), LABELS[found.best.line.objective]
    if found.bound is not None:
        return f"Proven: no policy with any split of the {space:,} buffer places has a higher {figure}."
    return f"The best of {len(found.candidates):,} designs tried within {space:,} buffer places; not proven best."


def set_options(found: Search) -> str:
    """The options that evaluate the winner."""
    pairs = (f"{key}={value}".replace(" ", "") for key, value in found.best.line.settings.items())
    return " ".join(f'--set "{pair}"' if "[" in pair else f"--set {pair}" for pair in pairs)
