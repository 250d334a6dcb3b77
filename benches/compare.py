#!/usr/bin/env python3
"""Runs Itinera and its baselines in turn, and prints the ratios.

Each time is that of a whole process, and the best of some runs. A wrong count is an error; a
missed target is only reported, since it depends on the machine.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

BENCHES = Path(__file__).resolve().parent
ROOT = BENCHES.parent
ITINERA = ROOT / "target/release/itinera"
BASELINES = BENCHES / "baselines/target/release/baselines"

Command = list[str]


@dataclass
class Race:
    """Itinera against a baseline, on one workload."""

    work: str
    ours: Command
    baseline: str
    theirs: Command
    target: float | None


def devstone(topology: str, width: int | str, depth: int | str) -> Command:
    keys = {"topology": topology, "width": width, "depth": depth}
    overrides = [f"--set=hosts.stone.{key}={value}" for key, value in keys.items()]
    return itinera("devstone", *overrides)


def itinera(scenario: str, *options: str) -> Command:
    return [str(ITINERA), "run", str(BENCHES / f"scenarios/{scenario}.toml"), *options]


def races() -> Iterator[Race]:
    sizes = [("HI", 200, 2.0), ("HO", 200, 2.0), ("HOmod", 30, 2.0), ("LI", 1000, 4.5)]
    for topology, size, target in sizes:
        xdevs = [str(BASELINES), "xdevs", topology, str(size), str(size)]
        work = f"DEVStone {topology} {size}x{size}"
        yield Race(work, devstone(topology, size, size), "xdevs", xdevs, target)
    workloads = [
        ("dense", "65536 16 0.1 1 2 39", 3.0, 1.6),
        ("sparse", "1024 1 0.5 0.1 1 2000", 0.4, None),
    ]
    for name, parameters, target, target_on_two in workloads:
        alone, heap = itinera(f"phold-{name}"), [str(BASELINES), "heap", *parameters.split()]
        yield Race(f"PHOLD {name}", alone, "bare heap loop", heap, target)
        on_two = [*alone, "--nodes=2"]
        yield Race(f"PHOLD {name}, 2 nodes", on_two, "one process", alone, target_on_two)


def run(command: Command) -> tuple[float, dict[str, float]]:
    """A command's wall time and, if it is Itinera's, its metrics."""
    with tempfile.TemporaryDirectory() as folder:
        is_ours = command[0] == str(ITINERA)
        began = time.perf_counter()
        out = [f"--out={folder}"] if is_ours else []
        subprocess.run([*command, *out], check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - began
        if not is_ours:
            return seconds, {}
        return seconds, json.loads(Path(folder, "summary.json").read_text())["metrics"]


def check_devstone_counts() -> None:
    with open(ROOT / "tests/cases/devstone.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        _, metrics = run(devstone(row["kind"], row["width"], row["depth"]))
        for count in ("atomics", "internal", "external", "events"):
            if metrics[f"devstone.{count}"] != int(row[count]):
                sys.exit(f"DEVStone should give {row}, but gives {metrics}")
    print(f"All {len(rows)} DEVStone cases give the counts of xdevs.\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="runs of each (default: 3)")
    runs = max(1, parser.parse_args().runs)
    for folder in (ROOT, BENCHES / "baselines"):
        build = ["cargo", "build", "--release", "--quiet", "--target-dir=target"]
        subprocess.run(build, cwd=folder, check=True)

    check_devstone_counts()
    print("| Work | Itinera | Baseline | Its time | Speed against it | Target |")
    print("| --- | --- | --- | --- | --- | --- |")
    for race in races():
        times = [(run(race.ours)[0], run(race.theirs)[0]) for _ in range(runs)]
        ours, theirs = (min(side) for side in zip(*times, strict=True))
        verdict = "none"
        if race.target is not None:
            verdict = f"{race.target:g}x, {'met' if theirs / ours >= race.target else 'missed'}"
        cells = [race.work, f"{ours:.2f} s", race.baseline, f"{theirs:.2f} s"]
        print(f"| {' | '.join(cells)} | {theirs / ours:.2f}x | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
