import itertools

import numpy as np
import pytest

import batchmatch as bm
from tests.line.bernoulli.lines import flat, job, random_job

SHORT = {"cycles": 20_000, "warmup": 1000, "replications": 12}


def assert_within_noise(simulated, expected):
    width = np.diff(flat(simulated["intervals"]))[:, 0]  # four standard errors and more
    assert (np.abs(flat(simulated) - expected) <= 1.2 * width + 1e-4).all()


@pytest.mark.parametrize("policy", ["random", "priority", "closest", "waiting", "optimal"])
@pytest.mark.parametrize("seed", range(6))
def test_the_simulator_and_the_chain_agree_on_every_figure(policy, seed):
    own = random_job(seed, policy, **SHORT)
    assert_within_noise(bm.evaluate_line(own, "simulate", seed).summary, flat(bm.evaluate_line(own, "exact").summary))


def test_the_interval_covers_the_exact_value_about_95_times_in_100():
    own = job("waiting", threshold=3, cycles=1000, warmup=200, replications=4)
    exact = bm.evaluate_line(own).revenue
    ends = np.array([bm.evaluate_line(own, "simulate", seed).intervals["revenue"] for seed in range(200)])
    assert 0.9 <= np.mean((ends[:, 0] <= exact) & (exact <= ends[:, 1])) <= 0.99


def serial_rate(machines, buffers):
    """The exact production rate of machines in a row."""
    states = list(itertools.product(*(range(capacity + 1) for capacity in buffers)))
    moves, made = np.zeros((len(states), len(states))), np.zeros(len(states))
    for (i, state), ups in itertools.product(enumerate(states), itertools.product((0, 1), repeat=len(machines))):
        chance, levels = np.prod(np.where(ups, machines, np.subtract(1, machines))), [1, *state, 0]
        for m in reversed(range(len(machines))):
            if ups[m] and levels[m] and levels[m + 1] < (*buffers, 1)[m]:
                levels[m], levels[m + 1] = levels[m] - 1, levels[m + 1] + 1
        moves[i, states.index(tuple(levels[1:-1]))] += chance
        made[i] += chance * levels[-1]
    return np.linalg.matrix_power(moves, 4096)[0] @ made


@pytest.mark.parametrize("perfect", [0, 1])
def test_a_long_line_with_one_perfect_feeder_is_a_serial_line(perfect):
    machines, buffers = [[0.8, 0.7], [0.8, 0.7], [0.9, 0.75]], [[2, 1], [2, 1], [3]]
    machines[perfect], buffers[perfect] = [1], [1]
    study = bm.evaluate_line(job("closest", buffers, machines, **SHORT))
    assert study.method == "simulate"
    assert study.production_rate == pytest.approx(serial_rate((0.8, 0.7, 0.9, 0.75), (2, 1, 3)), abs=0.003)


@pytest.mark.parametrize("method", ["approximate", "simulate"])
def test_every_machines_time_is_accounted_for(method):
    machines = ([0.8, 0.9, 0.7], [0.75, 0.85], [0.9, 0.8])
    summary = bm.evaluate_line(job("waiting", ([2, 3, 2], [2, 4], 1), machines, threshold=3, **SHORT), method).summary
    for name, own in zip(("main", "mating", "assembly"), machines, strict=True):
        used = np.add(summary["starvation"][name], summary["blockage"][name]) + summary["production_rate"]
        used[0] += summary["waiting"] * (name == "assembly")
        assert used == pytest.approx(own, abs=0.004)


def test_the_seed_decides_the_result():
    first, again, other = (bm.evaluate_line(job(**SHORT), "simulate", seed).revenue for seed in (1, 1, 2))
    assert first == again != other


def test_a_dead_machine_in_a_long_line():
    study = bm.evaluate_line(job("optimal", ([2, 3], 4), ([0.8, 0], 0.8, 0.8), **SHORT))
    assert (study.production_rate, study.match_degree) == (0, None)
    assert study.summary["wip_by_buffer"] == {"main": [2, 0], "mating": [4], "assembly": []}


def test_large_buffers_get_a_longer_warm_up_and_then_a_warning():
    keys = {"cycles": 100, "replications": 2}
    small, large, huge = (bm.evaluate_line(job(buffers=(n, n), **keys), "simulate").summary for n in (4, 100, 5000))
    assert small["warmup"] < large["warmup"] < huge["warmup"]
    assert not large["warnings"] and "line.warmup" in huge["warnings"][0]
