"""The peers of bench_search.py. Each returns its best rows[assembly, slot] of indexes into the stocks, or None.

They need `pip install rearrangement-algorithm prtpy`. The first is under the GPL, so it is no dependency.
"""

import importlib
import time

import annealer
import numpy as np

from batchmatch.matching.scoring import hard_window, inside, spans
from batchmatch.model.formulas.separable import separate

MOST_BOOLEANS = 130_000  # beyond this CP-SAT spends the time on reading the model


def terms_of(problem):
    """By stock, each part's term in the one sum to balance; None if the problem is not of that kind."""
    form = separate(problem.goals[0].formula, problem.stocks) if len(problem.goals) == 1 else None
    return form and form.low


def _restarts(problem, seconds, seed, improve):
    """The best of as many runs from random plans as the time allows, and one at least."""
    rng, end = np.random.default_rng(seed), time.monotonic() + seconds
    terms = terms_of(problem)
    best, least = None, np.inf
    while best is None or time.monotonic() < end:
        picks = [rng.permutation(stock.total)[: problem.assemblies * stock.quantity] for stock in problem.stocks]
        rows = np.hstack([own.reshape(problem.assemblies, -1) for own in picks])
        matrix = np.column_stack([terms[slot.stock][rows[:, s]] for s, slot in enumerate(problem.slots)])
        rows, matrix = improve(rows, matrix, rng, end)
        sums = matrix.sum(axis=1)
        if not problem.objective.builds_all:
            badness = -inside(*spans(problem, rows), hard_window(problem)).sum()
        else:
            badness = sums.var() if problem.objective.additive else np.ptp(sums)
        if badness < least:
            best, least = rows, badness
    return best


def rearrangement(problem, seconds, seed):
    """The PyPI package, run until the variance stops falling, with restarts."""
    from rearrangement_algorithm import basic_rearrange

    def improve(rows, matrix, rng, end):
        arranged = basic_rearrange(matrix.copy(), np.var, max_ra=30 * matrix.shape[1])
        moved = np.empty_like(rows)
        np.put_along_axis(moved, arranged.argsort(axis=0), np.take_along_axis(rows, matrix.argsort(axis=0), 0), 0)
        return moved, arranged

    return _restarts(problem, seconds, seed, improve)


def blocks(problem, seconds, seed):
    """Block rearrangement: sort a random set of columns against the rest. In one pool, parts change columns too."""
    slots = len(problem.slots)

    def improve(rows, matrix, rng, end):
        least, idle = np.inf, 0
        while idle < min(2**slots, 100) and time.monotonic() < end:
            if len(problem.stocks) == 1:
                turn = rng.random(rows.shape).argsort(axis=1)
                rows, matrix = np.take_along_axis(rows, turn, 1), np.take_along_axis(matrix, turn, 1)
            block = rng.permutation(slots)[: rng.integers(1, slots // 2 + 1)]
            own = matrix[:, block].sum(axis=1)
            to, source = np.argsort(own - matrix.sum(axis=1))[:, None], np.argsort(own)[:, None]
            rows[to, block], matrix[to, block] = rows[source, block], matrix[source, block]
            variance = matrix.sum(axis=1).var()
            least, idle = (variance, 0) if variance < least * (1 - 1e-9) else (least, idle + 1)
        return rows, matrix

    return _restarts(problem, seconds, seed, improve)


def partitions(problem, seconds, seed):
    """The best of prtpy's balanced, Karmarkar-Karp and complete greedy partitions that has packs of equal size."""
    import prtpy

    terms = terms_of(problem)[0]
    lifted = terms - terms.min() + 100 * problem.stocks[0].quantity * np.ptp(terms)  # so equal sums need equal sizes
    items = {part: lifted[part] for part in np.random.default_rng(seed).permutation(len(terms)).tolist()}
    balanced = importlib.import_module("prtpy.partitioning.balanced").bidirectional_balanced
    methods = [(balanced, {}), (prtpy.partitioning.karmarkar_karp, {})]
    methods.append((prtpy.partitioning.complete_greedy, {"time_limit": seconds}))
    plans = []
    for method, options in methods:
        try:
            packs = prtpy.partition(method, problem.assemblies, items, **options)
        except TypeError:  # complete greedy has no partition to return when its time runs out early
            continue
        if len({len(pack) for pack in packs}) == 1:
            plans.append(np.array(packs))
    return min(plans, key=lambda rows: np.ptp(terms[rows].sum(axis=1)), default=None)


def annealer_batch(problem):
    """The problem as the annealer takes it. Each goal must be a function of a sum, and no part may be spare."""
    assert all(stock.total == problem.assemblies * stock.quantity for stock in problem.stocks)
    columns, centres = [], []
    for goal in problem.goals:
        form = separate(goal.formula, problem.stocks)
        terms = np.concatenate(form.low)
        centre, scale = terms.sum() / problem.assemblies, goal.scale
        if not problem.objective.builds_all:
            low, high = form.window(*goal.limits)
            centre, scale = (low + high) / 2, high - low
        elif not form.linear:
            step = 1e-3 * terms.std()
            scale *= step / (form.outer(centre + step) - form.outer(centre))
        columns.append(terms / scale)
        centres.append(centre / scale)
    measure = {"range": annealer.RANGE, "loss": annealer.SQUARES, "yield": annealer.YIELD}[problem.objective.name]
    first = np.cumsum([0, *(stock.total for stock in problem.stocks)])
    return annealer.Batch(np.column_stack(columns), first, problem.assemblies, np.array(centres), measure)


def annealed(batch, temperature, seconds, seed, pool):
    owner = annealer.on_two_cores(batch, temperature, seconds, seed, pool)[1]
    return np.hstack([own.argsort().reshape(batch.count, -1) for own in np.split(owner, batch.first[1:-1])])


def cp_sat_size(problem):
    """How many booleans the plain model has."""
    if not problem.objective.builds_all:
        return len(_good_combinations(problem)) if problem.assemblies <= 200 else np.inf
    return (
        problem.assemblies * sum(stock.total for stock in problem.stocks)
        if problem.objective.name == "range" and len(problem.goals) == 1
        else np.inf
    )


def cp_sat(problem, seconds, seed):
    """A plain model on two workers. The time to build it is not counted."""
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    read = (_yield_model if not problem.objective.builds_all else _range_model)(problem, model)
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    solver.parameters.random_seed = seed
    return read(solver) if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None


def _range_model(problem, model):
    """A boolean for each part and assembly."""
    terms, count = terms_of(problem), problem.assemblies
    unit = 10.0 ** np.floor(np.log10(max(map(np.ptp, terms))) - 6)
    uses = [[[model.new_bool_var("") for _ in own] for _ in range(count)] for own in terms]
    whole = [np.rint((own - own.min()) / unit).astype(int).tolist() for own in terms]
    low, high = (model.new_int_var(0, 10**7 * len(problem.slots), "") for _ in range(2))
    for stock, own in zip(problem.stocks, uses, strict=True):
        for part in zip(*own, strict=True):
            model.add_exactly_one(part)
        for assembly in own:
            model.add(sum(assembly) == stock.quantity)
    for i in range(count):
        total = sum(
            w * x for own, weights in zip(uses, whole, strict=True) for w, x in zip(weights, own[i], strict=True)
        )
        model.add(low <= total)
        model.add(total <= high)
    model.minimize(high - low)
    return lambda solver: np.array(
        [[part for own in uses for part, x in enumerate(own[i]) if solver.value(x)] for i in range(count)]
    )


def _good_combinations(problem):
    rest = np.indices([stock.total for stock in problem.stocks[1:]]).reshape(len(problem.stocks) - 1, -1).T
    each = (np.column_stack([np.full(len(rest), first), rest]) for first in range(problem.stocks[0].total))
    return np.concatenate([rows[inside(*spans(problem, rows), hard_window(problem))] for rows in each])


def _yield_model(problem, model):
    """A boolean for each combination that meets the limits."""
    rows = _good_combinations(problem)
    built = [model.new_bool_var("") for _ in rows]
    for column in rows.T:
        for part in np.unique(column):
            model.add_at_most_one(built[i] for i in np.flatnonzero(column == part))
    model.maximize(sum(built))
    return lambda solver: rows[[bool(solver.value(x)) for x in built]]
