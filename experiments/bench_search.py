"""The part-by-part search beside its peers, each given the same time on two cores.

    pip install -r experiments/requirements.txt
    python experiments/bench_search.py [--data FOLDER] [--quick]

FOLDER holds the real files: cells_sscp.csv, cells_lto_mackelec.csv and nist_GEAR.DAT.
"""

import argparse
import math
import multiprocessing
import resource
import sys
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import annealer
import numpy as np
import search_instances as batches
import search_peers as peers

import batchmatch as bm
from batchmatch.matching.scoring import value_of
from batchmatch.matching.search import quick_plan
from batchmatch.model.control import Control
from batchmatch.model.setup import problem_of

SECONDS = 1
PEERS = "annealer", "RA, one run", "RA, restarts", "block RA", "prtpy", "CP-SAT"
ANNEALER, ONCE, RESTARTS, BLOCKS, PRTPY, CP_SAT = PEERS


def instances(data):
    """Each one's name, job and seconds."""
    yield "gear_parts", batches.example("gear_parts"), 5
    for shape, components, count in [
        ("normal", 3, 50), ("normal", 4, 500), ("normal", 8, 100), ("uniform", 3, 1_000), ("skewed", 3, 200),
        ("skewed", 6, 1_000), ("long-tailed", 4, 1_000), ("two-peaked", 3, 1_000), ("two-peaked", 5, 100),
        ("rounded", 3, 200), ("rounded", 5, 10_000), ("normal", 3, 10_000), ("normal", 3, 100_000),
    ]:  # fmt: skip
        yield f"{components} {shape}", batches.stack(shape, components, count), 3 if count > 10_000 else SECONDS
    yield "3 normal, loss", batches.stack("normal", 3, 500, objective="loss"), SECONDS
    yield "3 skewed, yield", batches.stack("skewed", 3, 100, limits=(68.5, 68.55)), SECONDS
    yield "piston, ring, bore, yield", batches.piston_ring_bore(150), SECONDS
    yield "packs of 4, normal", batches.pack("normal", 4, 100), SECONDS
    yield "packs of 7, two-peaked", batches.pack("two-peaked", 7, 50), SECONDS
    for features, quantity, count in [(2, 10, 30), (3, 4, 100), (5, 20, 10), (20, 25, 8)]:
        yield f"packs of {quantity}, {features} sums", batches.many_sums(features, quantity, count), SECONDS
    if data:
        yield "gear_stacks (real)", batches.real_pack(data, "nist_GEAR.DAT", "DIAMETER", 4), SECONDS
        yield "cell_strings (real)", batches.real_pack(data, "cells_lto_mackelec.csv", 2, 12), SECONDS
        yield "solar_car (real)", batches.solar_car(data), SECONDS
        yield "solar_car, 2 sums (real)", batches.solar_car(data, ("DCIR (Ohm)", "R0 (Ohm)")), SECONDS


def judge(problem, rows):
    """A peer's value, or None if it has no plan."""
    if rows is None:
        return None
    for stock in range(len(problem.stocks)):
        used = rows[:, [slot.stock == stock for slot in problem.slots]]
        assert len(np.unique(used)) == used.size, "a peer used a part twice"
    return value_of(problem, rows)


def run_peers(problem, seconds, seed, temperature, pool):
    """The value of each peer that takes this problem. One that uses one core runs twice at once; the better counts.

    The peers that are far behind run with the first seed only.
    """
    best = max if not problem.objective.builds_all else min
    values = {ANNEALER: judge(problem, peers.annealed(peers.annealer_batch(problem), temperature, seconds, seed, pool))}
    if peers.terms_of(problem):
        values[ONCE] = judge(problem, peers.rearrangement(problem, 0, seed))
        methods = {BLOCKS: peers.blocks}
        if seed == 0:
            methods |= {RESTARTS: peers.rearrangement} | ({PRTPY: peers.partitions} if len(problem.stocks) == 1 else {})
        for name, method in methods.items():
            runs = [pool.submit(method, problem, seconds, 2 * seed + core) for core in range(2)]
            values[name] = best(
                (judge(problem, rows) for run in runs if (rows := run.result()) is not None), default=None
            )
    if seed == 0 and peers.cp_sat_size(problem) <= peers.MOST_BOOLEANS:
        values[CP_SAT] = judge(problem, peers.cp_sat(problem, seconds, seed))
    return values


def timed_plan(job, **options):
    began = time.perf_counter()
    plan = bm.plan(job, **options)
    return plan, time.perf_counter() - began


def cell(values):
    found = sorted(value for value in values if value is not None)
    if not found:
        return "no plan" if values else ""
    middle, low, high = (
        f"{value:.5g}" if abs(value) >= 1 else f"{value:.3g}" for value in (median(found), found[0], found[-1])
    )
    note = f", {len(values) - len(found)} with no plan" if len(found) < len(values) else ""
    return middle + (f" ({low} to {high})" if low != high else "") + note


def table(*heads):
    print("\n| " + " | ".join(heads) + " |\n|" + " --- |" * len(heads))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def compare(chosen, seeds, pool):
    table("instance", "assemblies", "limit, s", "took, s", "bound", "batchmatch", *PEERS, "lead")
    lost, tied, runs, gears = [], 0, 0, {}
    for name, job, seconds in chosen:
        print(name, file=sys.stderr)
        problem = problem_of(job._model, {})
        plans, times = zip(*(timed_plan(job, seed=seed, time_limit=seconds) for seed in seeds), strict=True)
        temperature = annealer.tuned(peers.annealer_batch(problem), seconds, pool)
        theirs = [run_peers(problem, seconds, seed, temperature, pool) for seed in seeds]
        sign, leads = -1 if not problem.objective.builds_all else 1, []
        for seed, plan, values in zip(seeds, plans, theirs, strict=True):
            best = min((sign * value for value in values.values() if value is not None), default=math.inf)
            if sign * plan.value > best + problem.margin(plan.value):
                lost.append(f"{name}, {problem.assemblies:,} (seed {seed})")
            tied += abs(sign * plan.value - best) <= problem.margin(plan.value)
            if math.isfinite(best):
                leads.append(((sign * best + 1e-300) / (plan.value + 1e-300)) ** sign)
        runs += len(plans)
        ours = cell([plan.value for plan in plans]) + (", proven" if all(p.status == "optimal" for p in plans) else "")
        columns = {peer: [values[peer] for values in theirs if peer in values] for peer in PEERS}
        head = name, f"{problem.assemblies:,}", seconds, f"{max(times):.1f}", f"{plans[0].bound:.5g}"
        row(*head, ours, *map(cell, columns.values()), f"{median(leads):,.4g}" if leads else "")
        if name == "gear_parts":
            value = median(plan.value for plan in plans)
            gears = {peer: value / median(columns[peer]) for peer in (ANNEALER, ONCE, RESTARTS, BLOCKS)}
    print(f"\nAgainst the best peer of each run, batchmatch was better in {runs - tied - len(lost)}, "
          f"equal in {tied} and worse in {len(lost)} of {runs} runs on {runs // len(seeds)} instances"
          + (": " + "; ".join(lost) if lost else "") + ".")  # fmt: skip
    if gears:
        strongest = max(gears, key=gears.get)
        print(f"On gear_parts the range is {gears[strongest]:.2f} of that of the strongest peer ({strongest}). It is "
              f"{gears[ONCE]:.3f} of one rearrangement run's, {gears[RESTARTS]:.3f} of that with restarts and "
              f"{gears[BLOCKS]:.3f} of block rearrangement's.")  # fmt: skip


def unlimited(data, seeds):
    """Larger jobs with three limits, and the real packs, on the default budget."""
    jobs = {"piston_ring_bore, 500": batches.example("piston_ring_bore")}
    jobs["piston, ring, bore, 1,000"] = batches.piston_ring_bore(1_000)
    if data:
        columns = {"DCIR": ("DCIR (Ohm)",), "R0": ("R0 (Ohm)",), "DCIR and R0": ("DCIR (Ohm)", "R0 (Ohm)")}
        jobs |= {f"solar_car, {name}": batches.solar_car(data, own) for name, own in columns.items()}
    table("with no time limit", "result", "status", "seconds")
    for name, job in jobs.items():
        print(name, file=sys.stderr)
        plans, times = zip(*(timed_plan(job, seed=seed) for seed in seeds), strict=True)
        if name.startswith("solar_car"):
            goals = job._model.characteristics
            result = " and ".join(cell([np.ptp(plan.assemblies[goal]) for plan in plans]) for goal in goals) + " ohm"
        else:
            result = cell([plan.value for plan in plans]) + " assemblies"
        row(name, result, ", ".join(sorted({plan.status for plan in plans})), f"{median(times):.1f}")


def measure(count):
    """In a fresh process: the first plan, the final one, and the peak memory before and after them."""

    def peak():
        status = Path("/proc/self/status")  # where it exists, getrusage would count the parent's memory too
        if status.exists():
            return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6

    bm.plan(batches.stack("normal", 3, 300), time_limit=1.5)
    before, job = peak(), batches.stack("normal", 3, count)
    problem = problem_of(job._model, {})
    rows = quick_plan(problem, 0, Control())
    first = min(timeit.repeat(lambda: quick_plan(problem, 0, Control()), number=1, repeat=3))
    plan, seconds = timed_plan(job)
    return first, value_of(problem, rows), seconds, plan.value, peak(), peak() - before


def scaling(counts, context):
    table("3 normal, no time limit", "first plan, s", "its range", "final plan, s", "its range", "peak MB", "MB added")
    found = []
    for count in counts:
        with ProcessPoolExecutor(1, context) as pool:
            found.append(pool.submit(measure, count).result())
        row(f"{count:,} assemblies", *(f"{figure:.3g}" for figure in found[-1]))
    row("ratio", *(f"{large / small:.3g}" if small else "" for small, large in zip(*found, strict=True)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of real files")
    parser.add_argument("--quick", action="store_true", help="four small instances, one seed")
    options = parser.parse_args()
    seeds, chosen = range(1 if options.quick else 3), instances(options.data)
    if options.quick:
        small = ("3 normal", "3 skewed, yield", "packs of 4, normal", "packs of 10, 2 sums")
        first = dict(reversed([(name, job) for name, job, _ in chosen if name in small]))
        chosen = [(name, first[name], 0.4) for name in small]
    bm.plan(batches.piston_ring_bore(150), method="search")  # compiles
    for job in (batches.many_sums(2, 10, 30), batches.stack("normal", 3, 300)):
        bm.plan(job, time_limit=1)
    print(f"Each method has the same wall time on two cores, after compilation. A cell is the median of {len(seeds)} "
          "seeds, then the lowest and highest. Values are ranges, unless the instance names another objective. Of "
          "several sums it is the widest, scaled. The annealer's temperature is tuned for each instance, outside the "
          "limit. RA with restarts, prtpy and CP-SAT run with one seed. RA is "
          "the package rearrangement-algorithm. `lead` is the median factor by which batchmatch beats the best peer; "
          "below 1 is a loss. A cell is empty where the peer cannot take the instance, or CP-SAT's model would have "
          f"over {peers.MOST_BOOLEANS:,} booleans. Instances not marked real are generated.")  # fmt: skip
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, context) as pool:
        compare(chosen, seeds, pool)
    if not options.quick:
        unlimited(options.data, seeds)
        scaling([10_000, 100_000], context)


if __name__ == "__main__":
    main()
