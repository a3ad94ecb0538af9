#!/usr/bin/env python3
"""What each plug-in of the general engine is worth: solves models again with it switched off."""

import argparse
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from solver_runs import DEFAULT_SOLVER, Run, geometric_mean, models_of, solve

ROW = re.compile(r"^  (\w+\.\w+) +(\d+) +(\d+) +(\d+)$", re.MULTILINE)
TREE_WORK = re.compile(r"work in the root and the tree +(\d+)")
# The work of these roles is part of the tree's.
IN_TREE = ("propagator.", "heuristic.", "branching.")
# Added to both sides of a ratio of work: about as long as the program takes to start.
SHIFT_WORK = 1e6
QUICK_SECONDS = 0.1
OPTIONS = ["geometry=off", "outlev=2"]
# Two gaps count as different from this ratio on.
GAP_RATIO = 1.1
# After so many lost models a plug-in has shown its worth.
MAX_LOST = 8


def work(run: Run) -> float:
    """Unlike time, it is the same in every run that ends by itself."""
    own = sum(int(row[2]) for row in ROW.findall(run.log) if not row[0].startswith(IN_TREE))
    return SHIFT_WORK + own + sum(map(int, TREE_WORK.findall(run.log)))


@dataclass
class Study:
    solver: Path
    limit: float
    sample_size: int
    defaults: dict[Path, Run]

    def models_served(self, name: str) -> list[Path]:
        """Where the plug-in gained something, or else where it ran."""
        rows = [
            (model, row) for model, run in self.defaults.items() for row in ROW.findall(run.log)
        ]
        gained = [model for model, row in rows if row[0] == name and int(row[3]) > 0]
        called = [model for model, row in rows if row[0] == name and int(row[1]) > 0]
        return list(dict.fromkeys(gained or called))

    def sample(self, models: list[Path]) -> list[Path]:
        """All the quick ones, and some evenly spaced among the others."""
        slow = [model for model in models if self.defaults[model].seconds >= QUICK_SECONDS]
        count = min(len(slow), self.sample_size)
        spaced = [slow[index * len(slow) // count] for index in range(count)]
        return [model for model in models if model not in slow] + spaced

    def row(self, name: str) -> str:
        served = self.models_served(name)
        pairs: list[tuple[Run, Run]] = []
        for model in self.sample(served):
            off = solve(self.solver, model, self.limit, [*OPTIONS, f"disable={name}"])
            pairs.append((self.defaults[model], off))
            if sum(on.is_solved and not off.is_solved for on, off in pairs) == MAX_LOST:
                break
        lost = sum(on.is_solved and not off.is_solved for on, off in pairs)
        won = sum(off.is_solved and not on.is_solved for on, off in pairs)
        ratios = [work(off) / work(on) for on, off in pairs if on.is_solved or off.is_solved]
        gaps = [(on.gap(), off.gap()) for on, off in pairs if not (on.is_solved or off.is_solved)]
        wider = sum(off > GAP_RATIO * on for on, off in gaps)
        narrower = sum(on > GAP_RATIO * off for on, off in gaps)
        mean = [f"{geometric_mean(ratios):.2f}", f"{max(ratios):.1f}"] if ratios else ["", ""]
        cells = [f"`{name}`", len(served), len(pairs), lost, won, *mean, wider, narrower]
        return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifests", type=Path, nargs="+")
    parser.add_argument("--solver", type=Path, default=DEFAULT_SOLVER)
    parser.add_argument("--limit", type=float, default=2.0, help="seconds for each run")
    parser.add_argument("--sample", type=int, default=30, help="slow models for each plug-in")
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    parser.add_argument("--match", default="", help="a regular expression for the plug-ins")
    arguments = parser.parse_args()

    def default_run(model: Path) -> Run:
        return solve(arguments.solver, model, arguments.limit, OPTIONS)

    models = models_of(arguments.manifests)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        defaults = dict(zip(models, pool.map(default_run, models), strict=True))
        study = Study(arguments.solver, arguments.limit, arguments.sample, defaults)
        names = dict.fromkeys(row[0] for run in defaults.values() for row in ROW.findall(run.log))
        solved = sum(run.is_solved for run in defaults.values())
        print(f"With all plug-ins, {solved} of {len(models)} models are solved.\n")
        print("| Switched off | Serves | Run | Lost | Won |", end=" ")
        print("Work | At most | Gap wider | Gap narrower |")
        print("|---|---:|---:|---:|---:|---:|---:|---:|---:|")
        for row in pool.map(
            study.row, [name for name in names if re.search(arguments.match, name)]
        ):
            print(row, flush=True)


if __name__ == "__main__":
    main()
