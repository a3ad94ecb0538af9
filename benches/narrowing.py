#!/usr/bin/env python3
"""Runs SCIP on models as they are and after `rustbb narrow`, and prints a Markdown table.

SCIP (`pip install pyscipopt`) keeps its own symmetry handling in both runs. Exits with 1 if the two
runs contradict each other.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from versus_scip import SCIP, Run, differ, disagree, geometric_mean, solve


def run_scip(model: Path, limit: float) -> Run:
    command = [sys.executable, "-c", SCIP, str(limit)]
    return solve(command, model.parent, {"file": model.name}, limit)


def contradict(original: Run, narrowed: Run) -> bool:
    """Whether the optima differ, or the narrowed one lies outside what the other run proved."""
    if original.verdict == "limit" and narrowed.verdict == "solved":
        ends = [end for end in (original.objective, original.bound) if end is not None]
        if len(ends) == 2 and narrowed.objective is not None:
            nearest = min(max(narrowed.objective, min(ends)), max(ends))
            return differ(nearest, narrowed.objective)
    return disagree(original, narrowed)


def cell(run: Run) -> str:
    return f"{run.nodes:,} / {run.seconds:.2f}" if run.verdict == "solved" else run.verdict


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, nargs="+", metavar="MODEL.nl")
    parser.add_argument("--solver", default="target/release/rustbb")
    parser.add_argument("--sbc", default="auto", help="the family to add")
    parser.add_argument("--limit", type=float, default=20, help="seconds for each run")
    arguments = parser.parse_args()
    print("| model | original: nodes / s | narrowed: nodes / s | ratio | optimum |")
    print("|---|---:|---:|---:|---:|")
    ratios, faults = [], 0
    for model in arguments.models:
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder, model.name)
            command = [arguments.solver, "narrow", model, "-o", output, "--sbc", arguments.sbc]
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            original, narrowed = (run_scip(path, arguments.limit) for path in (model, output))
        ratios.append(original.cost(arguments.limit) / narrowed.cost(arguments.limit))
        is_solved = original.verdict == "solved", narrowed.verdict == "solved"
        mark = {(True, True): "", (False, True): "> ", (True, False): "< "}.get(is_solved)
        ratio = "" if mark is None else f"{mark}{ratios[-1]:.1f}"
        optimum = (
            f"{narrowed.objective:.5g}" if is_solved[1] and narrowed.objective is not None else ""
        )
        if contradict(original, narrowed) or "CRASH" in (original.verdict, narrowed.verdict):
            optimum, faults = f"DISAGREE: {original.objective}, {narrowed.objective}", faults + 1
        cells = [model.stem, cell(original), cell(narrowed), ratio, optimum]
        print("| " + " | ".join(cells) + " |", flush=True)
    print(
        f"\nGeometric mean of the ratios, with time-outs at the limit: {geometric_mean(ratios):.1f}"
    )
    return faults > 0


if __name__ == "__main__":
    sys.exit(main())
