#!/usr/bin/env python3
"""Reruns the experiments of Djebid et al. and of Costa et al., and prints Markdown tables.

As in the papers, the symmetry-breaking constraints are rows of the model, and the solver is a
general one: `geometry=off sym=off`. Each cell gives nodes and seconds on one thread, or the gap
that was left. A series ends at its first time-out, unless --all is given.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

GENERAL = "geometry=off sym=off"
OURS = {"`geometry=off`": "geometry=off", "defaults": ""}
# Djebid's Table 2, as spheres, m and i.
CUTS = [(3, 1, 1), (3, 1, 2), (3, 2, 1), (4, 1, 1), (4, 1, 2), (4, 1, 3), (4, 2, 1), (4, 3, 1)]
CUTS += [(5, 1, 1), (5, 1, 2), (5, 1, 3), (5, 1, 4), (5, 2, 1), (5, 2, 2), (5, 3, 1)]
CUTS += [(6, 1, 1), (6, 1, 2), (6, 1, 3), (6, 2, 1), (6, 2, 2), (6, 3, 1), (6, 4, 1)]


@dataclass
class Bench:
    solver: str
    folder: Path
    limit: float
    runs_all: bool
    ended: set[str] = field(default_factory=set)
    optima: dict[str, float] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    def call(self, words: str) -> None:
        command = [self.solver, *words.split()]
        run = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        if run.returncode:
            sys.exit(f"rustbb {words} failed: {run.stderr}")

    def cell(self, series: str, model: str, narrowing: str = "", options: str = GENERAL) -> str:
        if series in self.ended:
            return ""
        self.call(f"model {model} -o m.nl")
        if narrowing:
            self.call(f"narrow m.nl -o m.nl --sbc {narrowing}")
        self.call(f"m.nl -AMPL threads=1 timelim={self.limit} json=m.json {options}")
        result = json.loads((self.folder / "m.json").read_text())
        if result["status"] != "optimal":
            if not self.runs_all:
                self.ended.add(series)
            gap = result["gap"]
            return f"{result['nodes']:,} / gap {'infinite' if gap is None else f'{gap:.1%}'}"
        known = self.optima.setdefault(model, result["objective"])
        if abs(known - result["objective"]) > 3e-4 * abs(known):
            self.faults.append(f"{model} {narrowing} {options}: {result['objective']}, not {known}")
        return f"{result['nodes']:,} / {result['seconds']:.3f}"

    def own_cells(self, family: str, model: str) -> list[str]:
        return [self.cell(f"{family} {name}", model, "", words) for name, words in OURS.items()]


def print_row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(title: str, columns: Sequence[str]) -> None:
    print(f"\n### {title}\n")
    print_row(columns)
    print_row(["---:"] * len(columns))


def djebid_families(bench: Bench) -> None:
    families = ["none", "fixed", "strong", "mixed"]
    print_head("Spheres in a cube: the families", ["N", *families, *OURS])
    for count in range(2, 7):
        model = f"pesc {count}"
        # Two spheres leave no place for a cut after the second, so mixed is strong.
        chosen = ["strong" if (name, count) == ("mixed", 2) else name for name in families]
        cells = [bench.cell(f"pesc {a}", model, b) for a, b in zip(families, chosen, strict=True)]
        print_row([count, *cells, *bench.own_cells("pesc", model)])


def djebid_cuts(bench: Bench) -> None:
    print_head("Spheres in a cube: the place of the cut", ["N", "m", "i", "mixed"])
    for count, step, at in CUTS:
        cell = bench.cell(f"cut {step} {at}", f"pesc {count}", f"mixed --step {step} --at {at}")
        if cell:
            print_row([count, step, at, cell])


def costa_points(bench: Bench) -> None:
    print_head("Points in a square", ["n", "original", "improved", *OURS])
    for count in range(4, 41):
        model = f"pps {count}"
        cells = [bench.cell("original", model), bench.cell("improved", f"{model} --improved")]
        cells += bench.own_cells("pps", model)
        if any(cells):
            print_row([count, *cells])


def costa_circles(bench: Bench) -> None:
    families = ["none", "weak", "strong", "mixed"]
    print_head("Circles in a square", ["N", "S", *families, *OURS])
    for count, half_side in [(4, 2), (5, 2), (6, 3), (7, 3), (8, 3), (9, 3), (10, 3)]:
        model = f"cps {count} {half_side}"
        cells = [bench.cell(f"cps {name}", model, name) for name in families]
        print_row([count, half_side, *cells, *bench.own_cells("cps", model)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", default="target/release/rustbb")
    parser.add_argument("--limit", type=float, default=10, help="seconds for each run")
    parser.add_argument("--all", action="store_true", help="go on after a time-out")
    arguments = parser.parse_args()
    solver = shutil.which(arguments.solver)
    if solver is None:
        sys.exit(f"cannot run {arguments.solver}: build it with `cargo build --release`")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(str(Path(solver).resolve()), Path(folder), arguments.limit, arguments.all)
        for table in (djebid_families, djebid_cuts, costa_points, costa_circles):
            table(bench)
    for fault in bench.faults:
        print(f"Two runs disagree on the optimum of {fault}", file=sys.stderr)
    return bool(bench.faults)


if __name__ == "__main__":
    sys.exit(main())
