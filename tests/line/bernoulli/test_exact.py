import itertools
import math
from collections import defaultdict

import numpy as np
import pytest

import batchmatch as bm
from batchmatch.line.bernoulli.contents import all_contents, one_fewer
from batchmatch.line.markov import multigrid, stationary
from tests.line.bernoulli.lines import flat, job, random_job


@pytest.mark.parametrize(
    ("capacity", "policy", "threshold", "rates", "revenue"),
    [
        (2, "random", 1, "0.335818 0.276413 0.145481", None),
        (2, "priority", 1, "0.410365 0.232510 0.114836", None),
        (2, "closest", 1, "0.418245 0.241494 0.097972", None),
        (2, "waiting", 2, "0.454855 0.209276 0.055073", "0.57326"),
        (4, "waiting", 4, "0.58129 0.14799 0.02188", "0.66075"),
        (4, "waiting", 3, None, "0.67770"),
        (4, "optimal", 1, None, "0.68620"),
        (10, "waiting", 4, "0.70144 0.11280 0.01409", "0.76136"),
        (10, "optimal", 1, None, "0.77456"),
        (15, "waiting", 4, "0.73366 0.09252 0.01040", "0.78252"),
    ],
)
def test_reference_values_to_the_last_digit(capacity, policy, threshold, rates, revenue):
    study = bm.evaluate_line(job(policy, (capacity, capacity), threshold=threshold))
    assert study.method == "exact"
    if rates:
        digits = len(rates.split()[0]) - 2
        assert " ".join(f"{rate:.{digits}f}" for rate in study.rates_by_gap) == rates
    if revenue:
        assert f"{study.revenue:.5f}" == revenue


def positions_taken(line, head, mating):
    """The equally likely positions in the mating queue, read off the papers' wording."""
    if line.policy == "random":
        return [0]
    if head in mating:
        return [mating.index(head)]
    if line.policy == "priority":
        return [mating.index(min(mating))]
    if line.policy == "waiting" and len(mating) < line.threshold:
        return [None]
    nearest = min(abs(group - head) for group in mating)
    return [mating.index(group) for group in {head - nearest, head + nearest} if group in mating]


def arrivals(queue, feeder):
    if len(queue) == feeder.buffers[0]:
        return [(queue, 1)]
    up = feeder.machines[0]
    return [(queue, 1 - up)] + [((*queue, group), up * share) for group, share in enumerate(feeder.shares)]


def rates_on_whole_queues(line):
    """The chain with no reduction: a state is both queues, part by part."""
    groups, up = len(line.main.shares), line.assembly.machines[0]
    queues = [
        [queue for size in range(own.buffers[0] + 1) for queue in itertools.product(range(groups), repeat=size)]
        for own in (line.main, line.mating)
    ]
    number = {state: i for i, state in enumerate(itertools.product(*queues))}
    moves, made = np.zeros((len(number), len(number))), np.zeros((len(number), groups))
    for (main, mating), i in number.items():
        after = defaultdict(float, {(main, mating): 1 - up})
        options = positions_taken(line, main[0], mating) if main and mating else [None]
        for at in options:
            after[(main, mating) if at is None else (main[1:], mating[:at] + mating[at + 1 :])] += up / len(options)
            if at is not None:
                made[i, abs(main[0] - mating[at])] += up / len(options)
        for (left, right), chance in after.items():
            for (a, p), (b, q) in itertools.product(arrivals(left, line.main), arrivals(right, line.mating)):
                moves[i, number[a, b]] += chance * p * q
    for _ in range(14):
        moves = moves @ moves
    return moves[0] @ made


@pytest.mark.parametrize("policy", ["random", "priority", "closest", "waiting"])
@pytest.mark.parametrize("seed", range(4))
def test_the_reduced_state_loses_nothing(policy, seed):
    own = random_job(seed, policy, most=2)
    assert bm.evaluate_line(own).rates_by_gap == pytest.approx(rates_on_whole_queues(own._model.line), abs=1e-9)


@pytest.mark.parametrize("capacity", [1, 5, 4000])
def test_a_perfect_feeder_leaves_the_two_machine_line(capacity):
    study = bm.evaluate_line(job(buffers=(capacity, 1), machines=(0.7, 1, 0.7), main=[1], mating=[1]))
    assert study.production_rate == pytest.approx(0.7 * capacity / (capacity + 0.3), abs=1e-9)


def test_perfect_machines_never_build_a_stock_to_choose_from():
    study = bm.evaluate_line(job(machines=(1, 1, 1)))
    assert (study.production_rate, study.wip) == pytest.approx((1, 2))
    assert study.match_degree == pytest.approx(0.6**2 + 0.24**2 + 0.16**2)


@pytest.mark.parametrize("policy", ["random", "waiting", "optimal"])
@pytest.mark.parametrize(
    ("machines", "held"), [((0, 0.8, 0.8), (0, 3)), ((0.8, 0, 0.8), (2, 0)), ((0.8, 0.8, 0), (2, 3))]
)
def test_a_dead_machine_makes_nothing_and_the_other_buffers_fill(policy, machines, held):
    study = bm.evaluate_line(job(policy, (2, 3), machines, threshold=2))
    assert (study.production_rate, study.revenue, study.match_degree) == (0, 0, None)
    for side, parts in zip(("main", "mating"), held, strict=True):
        assert study.summary["wip_by_group"][side] == pytest.approx(parts * np.array([0.6, 0.24, 0.16]))


def test_waiting_for_a_group_that_never_comes_still_ends():
    study = bm.evaluate_line(job("waiting", main=(1, 0, 0), mating=(0, 0, 1), threshold=4))
    assert study.production_rate > 0.7
    assert study.rates_by_gap == pytest.approx([0, 0, study.production_rate])


@pytest.mark.parametrize("policy", ["waiting", "optimal"])
def test_multigrid_agrees_with_the_direct_solver(policy, monkeypatch):
    own = job(policy, (5, 6), (0.7, 0.9, 0.8), mating=(0.3, 0.3, 0.4), threshold=3)
    direct = bm.evaluate_line(own).summary
    monkeypatch.setattr(multigrid, "DIRECT", 10)
    assert flat(bm.evaluate_line(own).summary) == pytest.approx(flat(direct), abs=1e-7)


def test_an_unsolved_chain_says_so(monkeypatch):
    monkeypatch.setattr(multigrid, "DIRECT", 10)
    monkeypatch.setattr(stationary, "_MULTIGRID_ROUNDS", 0)
    summary = bm.evaluate_line(job()).summary
    assert not summary["converged"]
    assert "did not converge" in summary["warnings"][0]


@pytest.mark.parametrize(("groups", "capacity"), [(1, 5), (3, 4), (7, 2)])
def test_contents_are_numbered_once_each(groups, capacity):
    contents = all_contents(groups, capacity)
    assert len({tuple(row) for row in contents}) == len(contents) == math.comb(groups + capacity, groups)
    assert contents.min() == 0 and contents.sum(axis=1).max() == capacity
    rows, group = np.nonzero(contents)
    assert (contents[rows] - contents[one_fewer(contents)[rows, group]] == np.eye(groups)[group]).all()
