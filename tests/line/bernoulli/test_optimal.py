import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import batchmatch as bm
from batchmatch.line.bernoulli.policies import optimal
from tests.line.bernoulli.lines import SHARES, job, random_job


@pytest.mark.parametrize("seed", range(12))
def test_optimal_is_never_beaten(seed):
    own = random_job(seed, "optimal")
    best = bm.evaluate_line(own)
    assert best.summary["status"] == "optimal"
    assert best.summary["bound"] == pytest.approx(best.revenue, abs=1e-8)
    thresholds = range(1, own._model.line.mating.buffers[0] + 1)
    rules = [{"line.policy": name} for name in ("random", "priority")]
    rules += [{"line.policy": "waiting", "line.threshold": threshold} for threshold in thresholds]
    assert max(bm.evaluate_line(own.replace(rule)).revenue for rule in rules) <= best.revenue + 1e-9


def fed(queue, capacity, up, shares, order):
    if len(queue) == capacity:
        return [(queue, 1)]
    return [(queue, 1 - up)] + [(order((*queue, group)), up * share) for group, share in enumerate(shares)]


def test_a_linear_program_over_all_policies_finds_the_same_revenue():
    """It knows the first main part and the number of main parts, as a controller does; and has no rule on waiting."""
    machines, main, mating, capacity = (0.7, 0.8, 0.9), (0.5, 0.2, 0.3), (0.3, 0.4, 0.3), (2, 3)
    heads = [(0, None), *itertools.product((1, 2), range(3))]
    stocks = [stock for size in range(4) for stock in itertools.combinations_with_replacement(range(3), size)]
    number = {state: i for i, state in enumerate(itertools.product(heads, stocks))}
    columns, rewards = [], []
    for ((parts, head), stock), i in number.items():
        for mate in {None, *(stock if parts else ())}:
            column, up = np.zeros(len(number) + 1), machines[2] * (mate is not None)
            column[[i, -1]] = -1, 1
            outcomes = [(parts, head, stock, 1 - up)]
            if up:
                outcomes.append((parts - 1, None, stock[: stock.index(mate)] + stock[stock.index(mate) + 1 :], up))
            for left, first, rest, chance in outcomes:
                for now, p in [(left, 1 - machines[0]), (min(left + 1, capacity[0]), machines[0])]:
                    firsts = [(first, 1)] if first is not None or not now else enumerate(main)
                    stocked = fed(rest, capacity[1], machines[1], mating, lambda own: tuple(sorted(own)))
                    for (group, q), (after, r) in itertools.product(firsts, stocked):
                        column[number[(now, group), after]] += chance * p * q * r
            columns.append(column)
            rewards.append(up and up * 0.3 ** abs(head - mate))
    solved = linprog(-np.array(rewards), A_eq=np.transpose(columns), b_eq=np.eye(len(number) + 1)[-1])
    study = bm.evaluate_line(job("optimal", capacity, machines, main, mating, discount=0.3))
    assert study.revenue == pytest.approx(-solved.fun, abs=1e-7)


def test_a_controller_that_loads_the_table_earns_the_optimal_revenue(tmp_path):
    study = bm.evaluate_line(job("optimal", (3, 4)))
    study.save(tmp_path, report=False)
    table = pd.read_csv(tmp_path / "policy.csv")
    assert list(table) == ["main_parts", "main_group", "mating_1", "mating_2", "mating_3", "take"]
    take = {tuple(row[:-1]): row[-1] for row in table.to_numpy().tolist()}
    assert len(take) == len(table) == len(study.decisions) == 3 * 3 * 34
    assert all(not mate or state[1 + mate] for state, mate in take.items())
    rng, cycles = np.random.default_rng(0), 60_000
    ups, groups = (rng.random((cycles, 3)) < 0.85).tolist(), (1 + rng.choice(3, (cycles, 2), p=SHARES)).tolist()
    main, mating, earned = [], [0, 0, 0], 0
    for (main_up, mating_up, up), (main_group, mating_group) in zip(ups, groups, strict=True):
        if up and main and any(mating) and (mate := take[len(main), main[0], *mating]):
            earned += 0.5 ** abs(main.pop(0) - mate)
            mating[mate - 1] -= 1
        main += [main_group] * (main_up and len(main) < 3)
        mating[mating_group - 1] += mating_up and sum(mating) < 4
    assert earned / cycles == pytest.approx(study.revenue, abs=0.005)


def test_perfect_machines_on_a_large_chain_wait_for_a_full_buffer():
    """Early policies trap such a line. Once the mating buffer is full, the main buffer's size no longer matters."""
    large, small = (bm.evaluate_line(job("optimal", (main, 9), (1, 1, 1))) for main in (6, 1))
    assert large.summary["status"] == "optimal"
    assert (large.production_rate, large.revenue) == pytest.approx((1, small.revenue))


def test_no_proof_is_claimed_without_convergence(monkeypatch):
    monkeypatch.setattr(optimal, "_ROUNDS", 1)
    summary = bm.evaluate_line(job("optimal")).summary
    assert summary["status"] == "feasible"
    assert summary["bound"] >= 0.68620 > summary["revenue"]
    assert "did not converge" in summary["warnings"][0]


def test_on_a_long_line_the_table_pays_but_is_not_called_proven():
    own = job("optimal", ([3, 3], [3, 5], 3), ([0.9, 0.85], [0.9, 0.85], [0.9, 0.9]), cycles=20_000)
    study = bm.evaluate_line(own)
    assert (study.summary["status"], study.summary["bound"]) == ("feasible", None)
    assert study.intervals["revenue"][0] > bm.evaluate_line(own.replace({"line.policy": "closest"})).revenue
