#!/usr/bin/env python3
"""Time and peak memory of rustbb, SCIP and HiGHS on large models, as a Markdown table.

Needs `pip install pyscipopt highspy`. Each solver gets one thread. HiGHS gets the linear models
only, which SCIP converts for it beforehand. Its time and SCIP's include reading the file, but not
the start of Python; their memory includes Python's.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from solver_runs import DEFAULT_SOLVER, models_of, solve

# A peer that overruns its own limit by this factor is stopped.
PATIENCE = 3

CONVERT = """
import sys, pyscipopt
model = pyscipopt.Model()
model.hideOutput()
model.readProblem(sys.argv[1])
if all(row.isLinear() for row in model.getConss()):
    model.writeProblem(sys.argv[2], verbose=False)
"""
SCIP = """
import json, sys, time, pyscipopt
started, model = time.perf_counter(), pyscipopt.Model()
model.hideOutput()
model.readProblem(sys.argv[1])
model.setParams({"limits/time": float(sys.argv[2]), "limits/gap": 1e-4, "limits/absgap": 1e-6})
model.optimize()
print(json.dumps([model.getStatus() in ("optimal", "gaplimit"), time.perf_counter() - started]))
"""
HIGHS = """
import json, sys, time, highspy
started, model = time.perf_counter(), highspy.Highs()
for name, value in dict(output_flag=False, threads=1, time_limit=float(sys.argv[2])).items():
    model.setOptionValue(name, value)
model.readModel(sys.argv[1])
model.run()
is_solved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
print(json.dumps([is_solved, time.perf_counter() - started]))
"""


def cells(is_solved: bool, seconds: float, megabytes: float) -> list[str]:
    return [f"{seconds:.2f}" if is_solved else "open", f"{megabytes:.0f}"]


def peer(script: str, model: Path, limit: float) -> list[str]:
    alarm = f"import signal; signal.alarm({round(PATIENCE * limit) + 1})"
    with tempfile.TemporaryFile("w+") as output:
        command = [sys.executable, "-c", alarm + script, str(model), str(limit)]
        process = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        output.seek(0)
        lines = output.read().splitlines()
    megabytes = usage.ru_maxrss * 1024 / 1e6
    if status == 0:
        is_solved, seconds = json.loads(lines[-1])
        return cells(is_solved and seconds <= limit, seconds, megabytes)
    is_stopped = os.waitstatus_to_exitcode(status) == -signal.SIGALRM
    return ["open" if is_stopped else "failed", f"{megabytes:.0f}"]


def highs(model: Path, limit: float) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        converted = Path(folder, "model.mps")
        subprocess.run([sys.executable, "-c", CONVERT, model, converted], check=False)
        return peer(HIGHS, converted, limit) if converted.exists() else ["", ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifests", type=Path, nargs="+")
    parser.add_argument("--solver", type=Path, default=DEFAULT_SOLVER)
    parser.add_argument("--limit", type=float, default=10)
    parser.add_argument("--match", default="", help="a pattern for the models' names")
    args = parser.parse_args()
    print("| Model | rustbb s | MB | SCIP s | MB | HiGHS s | MB |\n|---" + "|---:" * 6 + "|")
    for model in models_of(args.manifests):
        if re.search(args.match, model.stem):
            run = solve(args.solver, model, args.limit)
            row = [model.stem, *cells(run.is_solved, run.seconds, run.peak_megabytes)]
            row += peer(SCIP, model, args.limit) + highs(model, args.limit)
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
