"""The sentences about a sorting line that the terminal and the report share."""

from batchmatch.model.results.sorting_line import WITHIN, SortingFindings, SortingSearch
from batchmatch.model.settings.toml_text import toml_text
from batchmatch.reporting.line.sorting.tables import buffer_text, shift_text, written
from batchmatch.reporting.line.words import percent
from batchmatch.reporting.words import counted

UNITS = "Rates are per cycle: assemblies for production and good rate, parts for discards and scrap."
COST = (
    "Cost per good assembly = (inspect × parts gauged + scrap × parts scrapped or discarded + mating × assemblies "
    "+ failure × bad assemblies) / good assemblies, at the prices of [cost]."
)


def answer(findings: SortingFindings) -> str:
    own, seconds = findings.result.figures, findings.settings.cycle_time
    subject = "With the best settings found, the line" if findings.search else "The line"
    if not own["production_rate"]:
        return f"{subject} makes nothing."
    rate = f"{own['good_rate']:.3f} good assemblies a cycle"
    rate += f" ({own['good_rate'] * 3600 / seconds:,.1f} an hour)" if seconds else ""
    return f"{subject} makes {rate}, at a yield of {percent(own['yield'])}."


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


def method_words(findings: SortingFindings) -> str:
    return f"Method: {findings.result.method}, {findings.result.description}."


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
    space = found.before.design.space
    text = f"The best of {len(found.tried):,} designs tried within {space:,} buffer places; not proven best."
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
