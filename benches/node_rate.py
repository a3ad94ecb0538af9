#!/usr/bin/env python3
"""Nodes a second and peak memory of two builds, model by model, on one thread."""

import argparse
import re
from pathlib import Path

from solver_runs import DEFAULT_SOLVER, Run, geometric_mean, models_of, solve


def variable_count(model: Path) -> int:
    with model.open("rb") as lines:
        lines.readline()
        return int(lines.readline().split()[0])


def rate(run: Run) -> float:
    return max(run.nodes, 1) / run.seconds


def cells(run: Run) -> str:
    return f"{run.nodes}\t{run.seconds:.2f}\t{run.gap():.3g}\t{run.peak_megabytes:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", type=Path)
    parser.add_argument("--reference", type=Path, required=True, help="the build to compare with")
    parser.add_argument("--solver", type=Path, default=DEFAULT_SOLVER)
    parser.add_argument("--limit", type=float, default=10.0, help="seconds for each run")
    parser.add_argument("--min-variables", type=int, default=0)
    parser.add_argument("--match", default="", help="a regular expression for the models' names")
    arguments = parser.parse_args()

    print("model\tnodes\tseconds\tgap\tMB\treference: nodes\tseconds\tgap\tMB\tratio of rates")
    ratios, in_tree = [], []
    for model in models_of([arguments.manifest]):
        if variable_count(model) < arguments.min_variables:
            continue
        if not re.search(arguments.match, model.stem):
            continue
        own = solve(arguments.solver, model, arguments.limit)
        reference = solve(arguments.reference, model, arguments.limit)
        ratios.append(rate(own) / rate(reference))
        if max(own.nodes, reference.nodes) > 1:
            in_tree.append(ratios[-1])
        print(f"{model.stem}\t{cells(own)}\t{cells(reference)}\t{ratios[-1]:.2f}", flush=True)
    print(f"Geometric mean of the ratios: {geometric_mean(ratios):.2f} on all {len(ratios)} models")
    print(f"{geometric_mean(in_tree):.2f} on the {len(in_tree)} where a build leaves the root")


if __name__ == "__main__":
    main()
