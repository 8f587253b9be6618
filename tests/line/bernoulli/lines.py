"""Jobs for the tests of Bernoulli lines."""

import numpy as np

import batchmatch as bm

SHARES = (0.6, 0.24, 0.16)


def job(policy="closest", buffers=(4, 4), machines=(0.85, 0.85, 0.85), main=SHARES, mating=SHARES, **keys):
    """`machines` and `buffers` are given for the main, mating and final stretch: each a number or a list."""
    final = {"machines": machines[2]} | ({"buffers": buffers[2]} if len(buffers) > 2 else {})
    stretches = {
        "main": {"machines": machines[0], "buffers": buffers[0], "shares": main},
        "mating": {"machines": machines[1], "buffers": buffers[1], "shares": mating},
        "assembly": final,
    }
    return bm.Job(line={"model": "bernoulli", "policy": policy, **stretches, **keys})


def random_job(seed, policy, most=4, **keys):
    """A small three-machine line. Some machines never fail and some groups never come."""
    rng = np.random.default_rng(seed)
    groups = rng.integers(1, 5) if seed % 3 else 3
    shares = rng.uniform(0.1, 1, (2, groups)) * (rng.random((2, groups)) > 0.15)
    shares[shares.sum(axis=1) == 0, 0] = 1
    machines = np.where(rng.random(3) < 0.15, 1.0, rng.uniform(0.4, 0.95, 3))
    buffers = rng.integers(1, most + 1, 2)
    keys = {"threshold": rng.integers(1, buffers[1] + 1), "discount": rng.uniform(0, 0.9)} | keys
    return job(policy, buffers, machines, *(shares / shares.sum(axis=1, keepdims=True)), **keys)


def flat(figures):
    """Every number among a summary's figures, or every interval."""

    def leaves(value):
        return [leaf for item in value.values() for leaf in item] if isinstance(value, dict) else value

    lists = ("rates_by_gap", "wip_by_buffer", "wip_by_group", "starvation", "blockage")
    single = [figures[name] for name in ("production_rate", "revenue", "wip", "waiting")]
    return np.array(single + [leaf for name in lists for leaf in leaves(figures[name])])
