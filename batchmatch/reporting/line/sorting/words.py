"""A sorting line for people: the terminal output, and the sentences that the report shares with it."""

from rich.console import Console

from batchmatch.model.results.sorting_line import WITHIN, SortingFindings, SortingSearch
from batchmatch.model.settings.toml_text import toml_text
from batchmatch.reporting.line.sorting import tables
from batchmatch.reporting.line.sorting.tables import buffer_text, shift_text, written
from batchmatch.reporting.line.words import line_answer, method_words, percent, unproven_words
from batchmatch.reporting.terminal import say, show_table
from batchmatch.reporting.words import counted

_MOST_SHOWN = 20  # combinations, in the terminal
UNITS = "Rates are per cycle: assemblies for production and good rate, parts for discards and scrap."
COST = (
    "Cost per good assembly = (inspect × parts gauged + scrap × parts scrapped or discarded + mating × assemblies "
    "+ failure × bad assemblies) / good assemblies, at the prices of [cost]."
)


def show_findings(findings: SortingFindings, console: Console) -> None:
    if found := findings.search:
        show_table(console, *tables.search_rows(findings, found), left=4)
        say(console, f"\n{search_words(findings, found)} To use it:\n\n{best_settings(findings)}")
    say(console, line_words(findings), "bold")
    say(console, "\n".join(filter(None, (method_words(findings), rule_words(findings)))) + "\n")
    show_table(console, *tables.comparison_rows(findings))
    say(console, UNITS + "\n")
    header, rows = tables.combination_rows(findings)
    show_table(console, header, rows[:_MOST_SHOWN], left=len(findings.sorting.shares))
    rest = len(rows) - _MOST_SHOWN
    say(console, f"and {rest:,} more: --json lists all.\n" if rest > 0 else "")
    show_table(console, *tables.component_rows(findings))
    say(console, "\n" + answer(findings), "bold")
    for sentence in filter(None, (selection_words(findings), promise_words(findings))):
        say(console, sentence)


def answer(findings: SortingFindings) -> str:
    quality = f"at a yield of {percent(findings.result.figures['yield'])}"
    return line_answer(findings, "good_rate", "good assemblies", quality)


def selection_words(findings: SortingFindings) -> str:
    plain, own = findings.no_selection, findings.result.figures
    if plain is None or not plain.good_rate:
        return ""
    gain = own["good_rate"] / plain.good_rate - 1
    text = f"That is {abs(gain):.1%} {'more' if gain >= 0 else 'fewer'} than with no selection"
    if "cost_per_good" in own:
        costs = [written("cost_per_good", figures["cost_per_good"]) for figures in (own, plain.figures)]
        text += f", and each costs {costs[0]} against {costs[1]}"
    return text + "."


def promise_words(findings: SortingFindings) -> str:
    promise = findings.promise
    if promise is None or not promise.figures["good_rate"]:
        return ""
    source = "the batch plan promises" if findings.sorting.plan else "matching whole batches would give"
    share = findings.result.good_rate / promise.figures["good_rate"]
    text = f"The line delivers {share:.1%} of the good rate that {source}."
    if promise.buffer is not None:
        capacity = counted(promise.buffer, "place")
        return f"{text} It comes within {WITHIN:.0%} of that with about {capacity} for each class."
    if promise.tried:
        most = promise.tried[-1][0]
        return f"{text} Short simulations with up to {most:,} places for each class did not come within {WITHIN:.0%}."
    return text


def line_words(findings: SortingFindings) -> str:
    design = findings.result.design
    sizes = sorted({len(capacity) for _, capacity in design.buffers})
    sorted_into = f"{' or '.join(map(str, sizes))} class{'es' * (sizes[-1] > 1)}"
    even = isinstance(design.settings["line.buffer"], int)
    buffers = f"buffers of {buffer_text(design)}" if even else f"{design.space:,} buffer places"
    shift = f", shift of {shift_text(design)}" if design.shift else ""
    return f"Sorting line: {sorted_into}, {buffers}, policy {findings.settings.policy}{shift}"


def rule_words(findings: SortingFindings) -> str:
    sorting = findings.sorting
    if plan := sorting.plan:
        return (
            f"The assembler follows a group plan ({plan.method}, objective {plan.objective}, {plan.status}) of "
            f"{plan.assemblies:,} assemblies in {len(sorting.combinations):,} combinations, with {plan.surplus:,} "
            "parts left over."
        )
    return (
        "" if sorting.like_with_like else "Like with like would widen the results, so weak classes go with strong ones."
    )


def search_words(findings: SortingFindings, found: SortingSearch) -> str:
    text = unproven_words(len(found.tried), found.before.design.space)
    if (shift := findings.result.design.shift) and found.before.design.shift is None:
        text += f" It needs a process for {shift.component} whose mean can be moved from one part to the next."
    return text


def best_settings(findings: SortingFindings) -> str:
    """The keys to put into the job file."""
    best = {key.removeprefix("line."): value for key, value in findings.result.design.settings.items()}
    dropped = "".join(
        f"# and no {key}\n" for key, value in best.items() if value is None and getattr(findings.settings, key)
    )
    return toml_text(best, "line") + dropped
