"""The speed of the Bernoulli line's methods: the simulator beside SimPy, the approximation, and large exact chains."""

import argparse
import multiprocessing
import random
import resource
import sys
import time
from collections import deque

import simpy
from bernoulli_lines import line_job, print_table

import batchmatch as bm

SHARES = [0.6, 0.24, 0.16]
UP, THRESHOLD = 0.85, 4


def shen_job(machines, places, shares=SHARES, policy="waiting", **keys):
    return line_job(machines, [UP] * 3, [places] * 3, shares, shares, policy, threshold=THRESHOLD, **keys)


def simpy_revenue(machines, places, cycles):
    """One process for each machine, woken once a cycle. Downstream machines start first, and so act first."""
    env, rng, earned = simpy.Environment(), random.Random(0), [0.0]

    def machine(source, sink):
        while True:
            if rng.random() < UP and (source is None or source) and (sink is None or len(sink) < places):
                part = rng.choices(range(len(SHARES)), SHARES)[0] if source is None else source.popleft()
                if sink is not None:
                    sink.append(part)
            yield env.timeout(1)

    def assembler(main, mating, sink):
        while True:
            ready = rng.random() < UP and main and (sink is None or len(sink) < places)
            if ready and (main[0] in mating or len(mating) >= THRESHOLD):
                group = main.popleft()
                mate = group if group in mating else min(set(mating), key=lambda own: abs(own - group) + rng.random())
                mating.remove(mate)
                earned[0] += 0.5 ** abs(mate - group)
                if sink is not None:
                    sink.append(group)
            yield env.timeout(1)

    main, mating, final = ([deque() for _ in range(count)] for count in machines)
    final[-1] = None
    for i in reversed(range(1, len(final))):
        env.process(machine(final[i - 1], final[i]))
    env.process(assembler(main[-1], mating[-1], final[0]))
    for buffers in (main, mating):
        for i in reversed(range(len(buffers))):
            env.process(machine(buffers[i - 1] if i else None, buffers[i]))
    env.run(cycles)
    return earned[0] / cycles


def timed(function, *arguments, repeats=3):
    """The result, and the least CPU time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function(*arguments)
        times.append(time.process_time() - start)
    return result, min(times)


def speed_row(machines, quick):
    cycles, peer_cycles = (50_000, 5_000) if quick else (500_000, 100_000)
    job = shen_job(machines, 10, cycles=cycles, warmup=10_000, replications=10)
    ours, seconds = timed(bm.evaluate_line, job, "simulate")
    theirs, peer_seconds = timed(simpy_revenue, machines, 10, peer_cycles)
    near, near_seconds = timed(bm.evaluate_line, job, "approximate")
    speed, peer_speed = 10 * (cycles + 10_000) / seconds, peer_cycles / peer_seconds
    speeds = [f"{speed:,.0f}", f"{peer_speed:,.0f}", f"{speed / peer_speed:.0f}", f"{1000 * near_seconds:.1f} ms"]
    return [", ".join(map(str, machines)), *speeds, f"{ours.revenue:.3f}, {theirs:.3f}, {near.revenue:.3f}"]


def chain_row(places, shares, policy):
    study, seconds = timed(bm.evaluate_line, shen_job((1, 1, 1), places, shares, policy), "exact", repeats=1)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    summary = study.summary
    assert summary["converged"]
    cost = [f"{summary['seconds']:.1f}", f"{seconds:.1f}", f"{memory:.2f}"]
    return [len(shares), places, policy, f"{summary['states']:,}", *cost]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    header = ["simulator, cycles/s", "SimPy, cycles/s", "ratio", "approximation", "revenue by each"]
    print_table(["machines: main, mating, final", *header], [speed_row(own, quick) for own in ((1, 1, 1), (5, 6, 4))])
    chains = [(37, SHARES, "closest"), (37, SHARES, "waiting"), (12, [1 / 6] * 6, "waiting"), (20, SHARES, "optimal")]
    rows = []
    for chain in [(10, SHARES, "waiting")] if quick else chains:
        print(f"Chain: {chain}", file=sys.stderr)
        with multiprocessing.get_context("spawn").Pool(1) as fresh:  # so that each has its own peak of memory
            rows.append(fresh.apply(chain_row, chain))
    print_table(["groups", "buffers", "policy", "states", "seconds", "CPU seconds", "peak GB"], rows)
    print(
        "All machines have reliability 0.85. The first table has buffers of 10 and "
        "waiting with threshold 4, and takes the least CPU time of three runs, so compilation is left out. The SimPy "
        "model is of the same line, and counts the revenue alone."
    )


if __name__ == "__main__":
    main()
