"""A Bernoulli line's results in the terminal."""

from rich.console import Console

from batchmatch.model.results.bernoulli_line import BernoulliFindings
from batchmatch.reporting.line.bernoulli import tables, words
from batchmatch.reporting.terminal import say, show_table


def show_findings(console: Console, findings: BernoulliFindings) -> None:
    result = findings.result
    if found := findings.search:
        show_table(console, *tables.search_rows(found), left=3)
        say(console, f"\n{words.search_words(found)}\nTo use it: {words.set_options(found)}\n")
    say(console, words.line_words(findings), "bold")
    for sentence in (words.method_words(findings), *words.notes(findings)):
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
