"""A sorting line's results in the terminal."""

from rich.console import Console

from batchmatch.model.results.sorting_line import SortingFindings
from batchmatch.reporting.line.sorting import tables, words
from batchmatch.reporting.terminal import say, show_table

_MOST_COMBINATIONS = 20


def show_findings(console: Console, findings: SortingFindings) -> None:
    if found := findings.search:
        show_table(console, *tables.search_rows(findings, found), left=4)
        say(console, f"\n{words.search_words(findings, found)} To use it:\n\n{words.best_settings(findings)}")
    say(console, words.line_words(findings), "bold")
    say(console, "\n".join(filter(None, (words.method_words(findings), words.rule_words(findings)))) + "\n")
    show_table(console, *tables.comparison_rows(findings))
    say(console, words.UNITS + "\n")
    header, rows = tables.combination_rows(findings)
    show_table(console, header, rows[:_MOST_COMBINATIONS], left=len(findings.sorting.shares))
    rest = len(rows) - _MOST_COMBINATIONS
    say(console, f"and {rest:,} more: --json lists all.\n" if rest > 0 else "")
    show_table(console, *tables.component_rows(findings))
    say(console, "\n" + words.answer(findings), "bold")
    for sentence in filter(None, (words.selection_words(findings), words.promise_words(findings))):
        say(console, sentence)
