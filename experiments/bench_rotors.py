"""Single rotors of 12 to 120 blades, beside a plain annealer of swaps and restarted swaps, in the same time.

Both peers are compiled, and run on one core, as the product does. The annealer's temperature is tuned for each rotor
by trials that do not count towards its time. Every result is worked out anew from the order of the blades.
"""

import argparse
import math
import time
from pathlib import Path

import numpy as np
import pandas as pd
from numba import njit

import batchmatch as bm

SIZES = (12, 14, 16, 20, 24, 36, 48, 72, 120)
TEMPERATURES = np.geomspace(3e-4, 1, 11)  # times the blades' standard deviation
STEPS = 500_000  # between two looks at the clock


@njit
def draw(state):
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return ((state[0] >> 24) & 0xFFFFFFFFFF) * 2.0**-40


@njit
def anneal(masses, best, record, cos, sin, disc, temperature, state):
    x, y, size = disc.real + (masses * cos).sum(), disc.imag + (masses * sin).sum(), len(masses)
    now = math.sqrt(x * x + y * y)
    for _ in range(STEPS):
        i, j = int(draw(state) * size), int(draw(state) * size)
        change = masses[j] - masses[i]
        new_x, new_y = x + change * (cos[i] - cos[j]), y + change * (sin[i] - sin[j])
        new = math.sqrt(new_x * new_x + new_y * new_y)
        if new <= now or (new - now < 20 * temperature and draw(state) < math.exp((now - new) / temperature)):
            masses[i], masses[j], x, y, now = masses[j], masses[i], new_x, new_y, new
            if now < record:
                record = now
                best[:] = masses
    return record


@njit
def restart(masses, best, record, cos, sin, disc, _, state):
    size, steps = len(masses), 0
    while steps < STEPS:
        for i in range(size):
            j = int(draw(state) * (i + 1))
            masses[i], masses[j] = masses[j], masses[i]
        x, y, improved = disc.real + (masses * cos).sum(), disc.imag + (masses * sin).sum(), True
        while improved:
            improved, steps = False, steps + size * size // 2
            for i in range(size):
                for j in range(i):
                    change = masses[j] - masses[i]
                    new_x, new_y = x + change * (cos[i] - cos[j]), y + change * (sin[i] - sin[j])
                    if new_x * new_x + new_y * new_y < x * x + y * y:
                        masses[i], masses[j], x, y, improved = masses[j], masses[i], new_x, new_y, True
        if math.hypot(x, y) < record:
            record = math.hypot(x, y)
            best[:] = masses
    return record


def directions(size):
    return np.exp(2j * np.pi * np.arange(size) / size)


def unbalance(masses, disc):
    return abs((masses - np.median(masses)) @ directions(len(masses)) + disc)


def peer(kernel, masses, disc, seconds, temperature=0.0, seed=0):
    rng, around = np.random.default_rng(seed), directions(len(masses))
    masses, state, record = rng.permutation(masses - np.median(masses)), rng.integers(2**62, size=1), math.inf
    best, end = masses.copy(), time.thread_time() + seconds
    while record == math.inf or time.thread_time() < end:
        record = kernel(masses, best, record, around.real.copy(), around.imag.copy(), disc, temperature, state)
    return unbalance(best, disc)


def tuned(masses, disc, seconds):
    """The temperature with the best geometric mean over three trials."""
    temperatures = TEMPERATURES * masses.std()
    results = [[peer(anneal, masses, disc, seconds, own, seed) for seed in (7, 8, 9)] for own in temperatures]
    return temperatures[np.log(np.add(results, 1e-15)).mean(axis=1).argmin()]


def ours(masses, disc, seconds, seed):
    formula = f"unbalance(blade, {abs(disc):.6f}, {np.degrees(np.angle(disc)):.6f})"
    job = bm.Job({"blade": {"data": masses, "quantity": len(masses)}}, {"unbalance": formula})
    started = time.perf_counter()
    plan = bm.plan(job, seed=seed, time_limit=seconds)
    order = plan.assemblies.filter(like="blade_").to_numpy().astype(int)[0] - 1
    assert sorted(order) == list(range(len(masses)))
    return unbalance(masses[order], disc), plan.status == "optimal", time.perf_counter() - started


def rotors(data, quick):
    """Each has a name, and for each seed the blades and the disc's own unbalance."""
    seeds = range(1 if quick else 3)
    for size in SIZES[2::3] if quick else SIZES:
        batches = [np.random.default_rng([size, seed]).normal(250, 2, size).round(2) for seed in seeds]
        yield f"{size} generated", batches, 3 * np.exp(1j * np.radians(40))
    if data:
        yield "32 real", [pd.read_csv(data / "blades_32.csv")["Weight"].to_numpy(float)] * len(seeds), 0j
        table = pd.read_csv(data / "blades_58.csv")
        yield "58 real", [(table["mass_g"] * table["arm_mm"]).to_numpy()] * len(seeds), 5 * np.exp(1j * np.radians(1))
        magnets = np.loadtxt(data / "diamond_magnets_I03H.sim")[:, 3]
        yield "48 real magnets", [magnets[48 * seed :][:48] for seed in seeds], 0j


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder with the real measurement files")
    parser.add_argument("--seconds", type=float, default=1.25)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    seconds = 0.3 if options.quick else options.seconds
    warm = np.random.default_rng(0).normal(250, 2, 16)
    ours(warm, 3j, 1.0, 0), peer(anneal, warm, 1j, 0, 1.0), peer(restart, warm, 1j, 0)
    print(f"The unbalance left after at most {seconds:g} s, as the geometric mean of each row's runs.\n")
    print("| blades | batchmatch | seconds | proven | annealer | restarted swaps | share of the better peer's |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for name, batches, disc in rotors(options.data, options.quick):
        runs = []
        for seed, masses in enumerate(batches):
            annealed = peer(anneal, masses, disc, seconds, tuned(masses, disc, seconds / 70), seed)
            runs.append((*ours(masses, disc, seconds, seed), annealed, peer(restart, masses, disc, seconds, seed=seed)))
        runs = np.array(runs)
        own, annealed, restarted = np.exp(np.log(runs[:, [0, 3, 4]] + 1e-15).mean(axis=0))
        print(
            f"| {name} | {own:.2g} | {runs[:, 2].mean():.1f} | {runs[:, 1].sum():.0f} of {len(runs)} | {annealed:.2g} "
            f"| {restarted:.2g} | {own / min(annealed, restarted):.2g} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
