"""One run of a build of rustbb on a model, for the benchmarks that compare builds or settings."""

import csv
import json
import math
import os
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

DEFAULT_SOLVER = Path(__file__).resolve().parents[1] / "target/release/rustbb"


@dataclass
class Run:
    is_solved: bool
    objective: float | None
    bound: float | None
    nodes: int
    seconds: float
    peak_megabytes: float
    log: str

    def gap(self) -> float:
        """From 0 to 2; 3 without a bound and 4 without a point."""
        if self.is_solved:
            return 0.0
        if self.objective is None:
            return 4.0
        if self.bound is None:
            return 3.0
        scale = max(abs(self.objective), abs(self.bound), 1e-6)
        return abs(self.objective - self.bound) / scale


def models_of(manifests: Iterable[Path]) -> list[Path]:
    models = []
    for manifest in manifests:
        with manifest.open() as rows:
            models += [
                manifest.parent / row["file"] for row in csv.DictReader(rows, delimiter="\t")
            ]
    return models


def solve(solver: Path, model: Path, limit: float, options: Sequence[str] = ()) -> Run:
    """Runs on one thread, and writes nothing beside the model."""
    with tempfile.TemporaryDirectory() as folder:
        result, log = Path(folder, "result.json"), Path(folder, "log")
        words = [f"timelim={limit}", "threads=1", "wantsol=8", f"json={result}", *options]
        with log.open("w") as output:
            process = subprocess.Popen([solver, model, *words], stdout=output)
            _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            raise SystemExit(f"{solver} failed on {model} with {' '.join(options)}")
        answer = json.loads(result.read_text())
        return Run(
            is_solved=answer["code"] < 100 or 200 <= answer["code"] < 400,
            objective=answer["objective"],
            bound=answer["bound"],
            nodes=answer["nodes"],
            seconds=answer["seconds"],
            peak_megabytes=usage.ru_maxrss * 1024 / 1e6,
            log=log.read_text(),
        )


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values)) if values else math.nan
