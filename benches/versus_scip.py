#!/usr/bin/env python3
"""Runs rustbb and SCIP side by side, and prints how many times faster rustbb is.

    versus_scip.py FOLDER|MANIFEST.tsv [--limit S] [--match REGEX] [--out PREFIX] [KEY=VALUE ...]
    versus_scip.py --tables RUSTBB.tsv SCIP.tsv [--limit S]

A manifest has the columns file, sense (min, max), kind (opt, best, inf, unbounded) and value.
Both solvers get one thread and the same gaps; KEY=VALUE words go to rustbb and override these.
rustbb is timed as a whole process. SCIP (`pip install pyscipopt`) is timed by its own clock,
which spares it Python's start-up. Exits with 1 if rustbb crashes or an answer is contradicted.
"""

import argparse
import csv
import json
import math
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass, fields
from html import escape
from pathlib import Path

RELATIVE_GAP, ABSOLUTE_GAP = 1e-4, 1e-6
SHIFT_SECONDS = 0.1
# Times are printed to the millisecond, so no ratio rests on a shorter one.
RESOLUTION_SECONDS = 1e-3
FINAL = ("optimal", "infeasible", "unbounded")
SCIP = f"""
import json, sys, pyscipopt
model = pyscipopt.Model()
model.hideOutput()
model.readProblem("m.nl")
model.setParam("limits/time", float(sys.argv[1]))
model.setParams({{"limits/gap": {RELATIVE_GAP}, "limits/absgap": {ABSOLUTE_GAP}}})
model.optimize()
status = model.getStatus()
with open("m.json", "w") as out:
    json.dump(dict(
        status={{"gaplimit": "optimal", "inforunbd": "unbounded"}}.get(status, status),
        objective=model.getObjVal() if model.getNSols() else None,
        bound=model.getDualbound(), nodes=model.getNTotalNodes(), seconds=model.getTotalTime(),
    ), out)
"""


@dataclass
class Run:
    file: str
    verdict: str
    seconds: float
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None

    def cost(self, limit: float) -> float:
        solved = self.verdict == "solved"
        return max(min(self.seconds, limit), RESOLUTION_SECONDS) if solved else limit


def differ(a: float, b: float) -> bool:
    return abs(a - b) > 10 * (RELATIVE_GAP * max(abs(a), abs(b)) + 10 * ABSOLUTE_GAP)


def judge(status: str, objective: float | None, known: dict[str, str]) -> str:
    if status not in FINAL:
        return "CRASH" if status == "failed" else "limit"
    if "kind" not in known:
        return "solved"
    if status != {"inf": "infeasible", "unbounded": "unbounded"}.get(known["kind"], "optimal"):
        return "WRONG"
    if status == "optimal" and objective is not None and differ(objective, float(known["value"])):
        is_better = (objective < float(known["value"])) == (known["sense"] == "min")
        return "solved" if is_better and known["kind"] == "best" else "WRONG"
    return "solved"


def solve(command: list[str], folder: Path, known: dict[str, str], limit: float) -> Run:
    name = known["file"]
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copy(folder / name, Path(scratch, "m.nl"))
        start = time.perf_counter()
        try:
            subprocess.run(
                command, cwd=scratch, capture_output=True, timeout=1.2 * limit + 5, check=True
            )
            seconds = time.perf_counter() - start
            result = json.loads(Path(scratch, "m.json").read_text())
        except subprocess.TimeoutExpired:
            return Run(name, "OVERRUN", time.perf_counter() - start)
        except (subprocess.CalledProcessError, FileNotFoundError):
            return Run(name, "CRASH", time.perf_counter() - start)
    verdict = judge(result["status"], result["objective"], known)
    seconds = result["seconds"] if SCIP in command else seconds
    return Run(name, verdict, seconds, result["objective"], result["bound"], result["nodes"])


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as table:
        return list(csv.DictReader(table, delimiter="\t"))


def read_runs(path: Path) -> dict[str, Run]:
    """Skips lines without a verdict, such as a closing summary."""
    runs = {}
    for row in read_rows(path):
        if row["verdict"]:
            objective = None if row["objective"] in ("", "None") else float(row["objective"])
            runs[row["file"]] = Run(row["file"], row["verdict"], float(row["seconds"]), objective)
    return runs


def write_runs(path: str, runs: list[Run]) -> None:
    with open(path, "w", newline="", encoding="utf-8") as out:
        writer = csv.DictWriter(out, [field.name for field in fields(Run)], delimiter="\t")
        writer.writeheader()
        writer.writerows(asdict(run) for run in runs)


def disagree(ours: Run, scip: Run) -> bool:
    if ours.verdict != "solved" or scip.verdict != "solved":
        return False
    if ours.objective is None or scip.objective is None:
        return False
    return differ(ours.objective, scip.objective)


def table_line(ours: Run, scip: Run, limit: float) -> str:
    ratio = scip.cost(limit) / ours.cost(limit)
    marks = {(True, True): "", (True, False): "> ", (False, True): "< "}
    mark = marks.get((ours.verdict == "solved", scip.verdict == "solved"))
    cells = [f"{run.verdict:>8} {run.seconds:9.3f}" for run in (ours, scip)]
    shown = "-" if mark is None else f"{mark}{ratio:.2f}"
    return f"{ours.file:36} {' '.join(cells)} {shown:>11}" + " DISAGREE" * disagree(ours, scip)


def geometric_mean(values: list[float], shift: float = 0.0) -> float:
    return math.exp(sum(math.log(value + shift) for value in values) / len(values)) - shift


def print_summary(pairs: list[tuple[Run, Run]], limit: float) -> None:
    print(f"\nMeans are shifted by {SHIFT_SECONDS} s and count an unsolved model as {limit:g} s.")
    for name, runs in zip(("rustbb", "SCIP"), zip(*pairs, strict=True), strict=True):
        solved = sum(run.verdict == "solved" for run in runs)
        mean = geometric_mean([run.cost(limit) for run in runs], SHIFT_SECONDS)
        print(f"{name}: {solved} of {len(runs)} solved, geometric mean {mean:.3f} s")
    both = [(a, b) for a, b in pairs if a.verdict == b.verdict == "solved"]
    hard = [(a, b) for a, b in both if b.seconds > 1]
    for title, group in (("both solve", both), ("both solve and SCIP needs over 1 s", hard)):
        if ratios := [scip.cost(limit) / ours.cost(limit) for ours, scip in group]:
            print(
                f"SCIP / rustbb on the {len(ratios)} models that {title}: geometric mean "
                f"{geometric_mean(ratios):.2f}, least {min(ratios):.2f}, most {max(ratios):.2f}"
            )


def profile(pairs: list[tuple[Run, Run]], limit: float) -> str:
    """The performance profile of Dolan and Moré as SVG."""
    curves = [
        sorted(
            pair[side].cost(limit) / min(run.cost(limit) for run in pair)
            for pair in pairs
            if pair[side].verdict == "solved"
        )
        for side in (0, 1)
    ]
    decades = int(math.log10(max([1.0, *curves[0], *curves[1]]))) + 1

    def x(ratio: float) -> float:
        return round(70 + 540 * math.log10(ratio) / decades, 1)

    def y(share: float) -> float:
        return round(320 - 300 * share, 1)

    def text(left: float, top: float, words: str, style: str = 'text-anchor="middle"') -> str:
        return f'<text x="{left}" y="{top}" {style}>{escape(words)}</text>'

    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 380" font-family="sans-serif"',
        'font-size="13"><rect width="640" height="380" fill="white"/>',
        text(340, 362, "time as a multiple of the faster solver's"),
        f'<g transform="rotate(-90)">{text(-170, 18, f"share of {len(pairs)} models solved")}</g>',
    ]
    for factor in (10**decade for decade in range(decades + 1)):
        parts += [f'<path d="M{x(factor)} 20V320" stroke="#ddd"/>']
        parts += [text(x(factor), 338, f"{factor:,}")]
    for share in (0, 0.25, 0.5, 0.75, 1):
        parts += [f'<path d="M70 {y(share)}H610" stroke="#ddd"/>']
        parts += [text(62, y(share) + 4, f"{share:.0%}", 'text-anchor="end"')]
    styles = (("rustbb", "#0072b2", 286), ("SCIP", "#d55e00", 306))
    for ratios, (name, colour, top) in zip(curves, styles, strict=True):
        steps = "".join(f"H{x(r)}V{y(count / len(pairs))}" for count, r in enumerate(ratios, 1))
        parts += [f'<path d="M70 320{steps}H610" fill="none" stroke="{colour}" stroke-width="2"/>']
        parts += [text(545, top, name, f'fill="{colour}" font-weight="bold"')]
    return "\n".join([*parts, "</svg>\n"])


def run_both(arguments: argparse.Namespace, words: list[str]) -> list[tuple[Run, Run]]:
    models, limit, name = arguments.models, arguments.limit, arguments.rustbb
    if models.is_dir():
        folder, rows = models, [{"file": path.name} for path in sorted(models.glob("*.nl"))]
    else:
        folder, rows = models.parent, read_rows(models)
    program = shutil.which(name) or sys.exit(f"{name}: not found; see --rustbb")
    ours = [str(Path(program).absolute()), "m.nl", "-AMPL", f"timelim={limit}", "threads=1"]
    ours += [f"relgap={RELATIVE_GAP}", f"absgap={ABSOLUTE_GAP}", *words, "json=m.json"]
    scip = [sys.executable, "-c", SCIP, str(limit)]
    if subprocess.run([sys.executable, "-c", "import pyscipopt"], check=False).returncode:
        sys.exit("SCIP is missing: pip install pyscipopt")
    pairs = []
    for row in rows:
        if re.search(arguments.match, row["file"]):
            pair = solve(ours, folder, row, limit), solve(scip, folder, row, limit)
            print(table_line(*pair, limit), flush=True)
            pairs.append(pair)
    return pairs


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("models", type=Path, nargs="?", help="a folder of .nl files, or a manifest")
    parser.add_argument("--tables", type=Path, nargs=2, help="compare two earlier TSV files")
    parser.add_argument("--rustbb", default="target/release/rustbb", help="default: %(default)s")
    parser.add_argument("--limit", type=float, default=10, help="seconds (default: %(default)s)")
    parser.add_argument("--match", default="", help="only the files that match")
    parser.add_argument("--out", help="write PREFIX-rustbb.tsv and PREFIX-scip.tsv")
    parser.add_argument("--profile", type=Path, help="draw a performance profile in this SVG file")
    arguments, words = parser.parse_known_args()
    if bool(arguments.models) == bool(arguments.tables) or any("=" not in word for word in words):
        parser.error("give either the models and KEY=VALUE words, or --tables")

    print(f"{'model':36} {'rustbb':>8} {'seconds':>9} {'SCIP':>8} {'seconds':>9} {'ratio':>11}")
    if arguments.tables:
        ours, scip = map(read_runs, arguments.tables)
        names = [name for name in ours if name in scip and re.search(arguments.match, name)]
        pairs = [(ours[name], scip[name]) for name in names]
        print(*(table_line(*pair, arguments.limit) for pair in pairs), sep="\n")
    else:
        pairs = run_both(arguments, words)
    if not pairs:
        sys.exit("no model matches")
    print_summary(pairs, arguments.limit)
    if arguments.out:
        write_runs(f"{arguments.out}-rustbb.tsv", [pair[0] for pair in pairs])
        write_runs(f"{arguments.out}-scip.tsv", [pair[1] for pair in pairs])
    if arguments.profile:
        arguments.profile.write_text(profile(pairs, arguments.limit), encoding="utf-8")
    return any(pair[0].verdict.isupper() or disagree(*pair) for pair in pairs)


if __name__ == "__main__":
    sys.exit(main())
