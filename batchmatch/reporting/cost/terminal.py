"""A cost study in the terminal."""

from rich.console import Console

from batchmatch.model.results.cost_study import CostSweep, Finding
from batchmatch.model.results.run import Run
from batchmatch.reporting.cost import words
from batchmatch.reporting.cost.figures import policy_block
from batchmatch.reporting.terminal import say, show_table


def show_cost(console: Console, run: Run, finding: Finding, sweep: CostSweep | None) -> None:
    for index, sentence in enumerate(words.answer(run, finding)):
        say(console, sentence, "" if index else "bold")
    tables = [words.breakdown_rows(finding.own), words.policy_rows(finding.own.policy)]
    for table in [*tables, words.comparison_rows(finding)] if finding.others else tables:
        say(console)
        show_table(console, *table)
    if sweep and sweep.values:
        say(console, f"\nSweep of {sweep.key}", "bold")
        show_table(console, *words.sweep_rows(sweep))
        if finding.steps:
            say(console)
            show_table(console, *words.sweep_policies(sweep), left=3)
        for line in words.break_even_lines(sweep):
            say(console, line)
    if finding.steps:
        say(console, f"\n{words.PASTE}\n\n{policy_block(run.job, finding.own.policy).rstrip()}")
