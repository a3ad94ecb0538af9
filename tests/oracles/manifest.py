"""Solves every model of a manifest, and compares the JSON result with the stated optimum.

It serves for models with logical rows, which the judge built on the AMPL Solver Library skips.
"""

import argparse
import csv
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

# The solver's default gaps.
RELATIVE_GAP = 1e-4
ABSOLUTE_GAP = 1e-6


def fault(solver: str, model: Path, optimum: float, seconds: float) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        answer, summary = Path(folder, "m.sol"), Path(folder, "m.json")
        solve = [solver, "-o", answer, model, f"json={summary}", f"timelim={seconds}", "threads=1"]
        for command in (solve, [solver, "check", model, answer]):
            run = subprocess.run(command, capture_output=True, text=True)
            if run.returncode != 0:
                return f"exit code {run.returncode}: {run.stderr or run.stdout}"
        result = json.loads(summary.read_text())
    if result["status"] != "optimal":
        return result["message"]
    if not math.isclose(result["objective"], optimum, rel_tol=RELATIVE_GAP, abs_tol=ABSOLUTE_GAP):
        return f"objective {result['objective']}, but the optimum is {optimum}"
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", type=Path, help="a TSV table with the columns file and value")
    parser.add_argument("--solver", required=True)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each model")
    args = parser.parse_args()
    with args.manifest.open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    failures = 0
    for row in rows:
        model = args.manifest.parent / row["file"]
        cause = fault(args.solver, model, float(row["value"]), args.limit)
        print(f"{row['file']}: {cause or 'ok'}", flush=True)
        failures += cause is not None
    return int(failures > 0 or not rows)


if __name__ == "__main__":
    sys.exit(main())
