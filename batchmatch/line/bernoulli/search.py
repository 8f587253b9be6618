"""The best policy, threshold and split of the buffer space.

The approximation, at milliseconds a design, finds the neighbourhood. The chosen method then searches from there, and
where the chains are small it tries everything.
"""

import math
from collections.abc import Callable

from batchmatch.line.bernoulli import methods
from batchmatch.line.bernoulli.approximate import approximate
from batchmatch.line.bernoulli.climbing import Judge, best_of, climb
from batchmatch.line.bernoulli.length import Length
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import BernoulliEvaluation, BernoulliLine, BernoulliSearch

MAX_SPACE = 2000  # places in all buffers together
SEARCH_STATES = 150_000  # above these, auto searches by simulation, and `optimal` is tried only with method exact
_ALL_RULES = 400_000  # states in all rules on all splits, up to which each is tried
_ALL_SPLITS = 1_000_000  # states in all splits, up to which each is tried under `optimal`
_OVERHEAD = 1000  # a solve takes about as long as this many more states
_JUDGED = 80  # designs, where not all are tried
_GUIDE_WORK = 25_000  # approximations, times the size of each


def obstacle(line: BernoulliLine) -> str | None:
    if line.is_stopped:
        return "a machine with reliability 0 stops the line whatever its buffers and policy. Raise it, then optimise."
    most = min(MAX_SPACE, methods.largest_buffer(line) // 4)
    if sum(line.buffers) > most:
        return (
            f"the buffers have {sum(line.buffers):,} places together, and the limit for optimising is {most:,}. "
            "Use smaller buffers, or compare a few splits with --sweep."
        )
    return None


def optimize(line: BernoulliLine, method: str, length: Length, seed: int, control: Control) -> BernoulliSearch:
    quiet = control.quiet()
    method = "simulate" if method == "auto" and _largest(line) > SEARCH_STATES else methods.chosen(line, method)

    def run(design: BernoulliLine, seed: int) -> BernoulliEvaluation | None:
        return None if methods.obstacle(design, method) else methods.evaluate(design, method, length, seed, quiet)

    size = len(line.buffers) + sum(line.buffers) * (1 + line.groups**2 // 400) // len(line.buffers)
    guide = Judge(lambda design: approximate(design, quiet), max(_GUIDE_WORK // size, 60), control)
    all_rules, all_splits = _affordable(line) if method == "exact" else (False, False)
    # The winner of a simulated search owes something to luck, so the search gets other draws than the result.
    judge = Judge(lambda design: run(design, seed + 1), math.inf if all_splits else _JUDGED, control)
    judge = guide if method == "approximate" else judge
    judge.score(line)
    try:
        _search_rules(line, guide, judge, all_rules)
        if method != "approximate":
            _search_optimal(line, judge, method, all_splits)
    except KeyboardInterrupt:
        control.interrupt()
    final = Judge(lambda design: run(design, seed), math.inf, control) if method == "simulate" else judge
    return _outcome(line, judge, final.result, all_splits and not control.interrupted, guide.spent or judge.spent)


def _splits(line: BernoulliLine) -> list[BernoulliLine]:
    space = sum(line.buffers)
    return [line.with_buffers([main, space - main]) for main in range(1, space)]


def _largest(line: BernoulliLine) -> int:
    return line.states if line.is_long else max(split.states for split in _splits(line))


def _affordable(line: BernoulliLine) -> tuple[bool, bool]:
    work = [(split.states + _OVERHEAD, len(_rules(split))) for split in _splits(line)]
    return sum(each * rules for each, rules in work) <= _ALL_RULES, sum(each for each, _ in work) <= _ALL_SPLITS


def _rules(line: BernoulliLine) -> list[BernoulliLine]:
    waiting = [line.under("waiting", threshold) for threshold in range(1, line.mating.buffers[-1] + 1)]
    return [*waiting, line.under("priority"), line.under("random")]


def _search_rules(line: BernoulliLine, guide: Judge, judge: Judge, all_rules: bool) -> None:
    if all_rules:
        judge.best(rule for split in (line, *_splits(line)) for rule in _rules(split))
        return
    start = climb(guide, line.under("closest"), False, max(line.mating.buffers[-1] // 4, 1))
    same = climb(judge, judge.best([start, line.under("closest"), line.under("priority")]), False)
    moved = climb(guide, same, True, max(sum(line.buffers) // (4 * len(line.buffers)), 1))
    # On a long line the gain from moving one place is lost in a simulation's noise.
    climb(judge, judge.best([moved, same]), not line.is_long)


def _search_optimal(line: BernoulliLine, judge: Judge, method: str, all_splits: bool) -> None:
    start = judge.best(result.line for result in _in_space(line, judge)).under("optimal")
    if all_splits:
        judge.best([start, *_splits(start)])
    elif method == "exact":
        climb(judge, start, True)
    elif start.states <= SEARCH_STATES:
        judge.score(start)


def _in_space(line: BernoulliLine, judge: Judge) -> list[BernoulliEvaluation]:
    """The search also probes designs with more or fewer places."""
    return [result for result in judge.results if sum(result.line.buffers) == sum(line.buffers)]


def _outcome(
    line: BernoulliLine,
    judge: Judge,
    final: Callable[[BernoulliLine], BernoulliEvaluation | None],
    complete: bool,
    spent: bool,
) -> BernoulliSearch:
    tried = _in_space(line, judge)
    rules = [result.line for result in tried if result.line.policy != "optimal"] or [line]
    same = best_of([rule for rule in rules if rule.buffers == line.buffers] or [line], judge.score)
    rule = best_of([same, *rules], judge.score)
    designs = (line, same, rule, best_of([rule, *(result.line for result in tried)], judge.score))
    try:
        results = [final(design) for design in designs]
    except KeyboardInterrupt:
        results = [judge.result(design) for design in designs]
    before, same_buffers, best_rule, best = (result for result in results if result is not None)
    tables = [result.decisions for result in tried if result.decisions]
    bound = max(table.bound for table in tables) if complete and all(table.proven for table in tables) else None
    warnings = ["the search used up its budget of work. Run it again from its result to go on."] * spent
    if unsettled := sum(result.details.get("converged") is False for result in tried):
        warnings.append(f"{unsettled} of the {len(tried)} designs that were tried did not converge.")
    ranked = sorted(tried, key=lambda result: -result.value)
    return BernoulliSearch(before, same_buffers, best_rule, best, ranked, bound, tuple(warnings))
