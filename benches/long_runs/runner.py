"""Starts rustbb, alone or under mpirun on this machine, and reads its result."""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

# Shared memory only, more ranks than cores if need be, and containers run as root.
MPIRUN = ["mpirun", "--oversubscribe", "--allow-run-as-root", "--bind-to", "none"]
MPIRUN += ["--mca", "pml", "ob1", "--mca", "btl", "self,vader"]


@dataclass
class Result:
    status: str
    objective: float
    bound: float
    nodes: int
    seconds: float
    log: str

    def agrees_with(self, other: "Result") -> bool:
        """Both are proofs, and neither bound passes the other's objective."""
        gap = max(1e-4 * abs(self.objective), 1e-6)
        sign = 1 if self.bound + other.bound <= self.objective + other.objective else -1
        crossing = max(sign * (self.bound - other.objective), sign * (other.bound - self.objective))
        is_near = abs(self.objective - other.objective) <= 1.01 * gap
        return self.status == other.status == "optimal" and is_near and crossing <= 0.1 * gap


@dataclass
class Runner:
    solver: Path
    folder: Path
    words: list[str]

    @property
    def checkpoint(self) -> Path:
        return self.folder / "m.checkpoint"

    def start(self, *words: str, ranks: int = 0) -> subprocess.Popen[bytes]:
        """Zero ranks means no mpirun."""
        (self.folder / "m.json").unlink(missing_ok=True)
        launcher = [*MPIRUN, "-n", str(ranks)] if ranks else []
        command = [*launcher, str(self.solver), "m.nl", "json=m.json", *self.words, *words]
        with (self.folder / "log").open("wb") as log:
            return subprocess.Popen(
                command, cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def finish(self, process: subprocess.Popen[bytes]) -> Result:
        code = process.wait()
        log = (self.folder / "log").read_text()
        require(code == 0, f"exit code {code}:\n{log}")
        require("starts afresh" not in log and "sits it out" not in log, f"a tree was lost:\n{log}")
        result = json.loads((self.folder / "m.json").read_text())
        fields = ("status", "objective", "bound", "nodes", "seconds")
        return Result(**{name: result[name] for name in fields}, log=log)

    def solve(self, *words: str, ranks: int = 0) -> Result:
        return self.finish(self.start(*words, ranks=ranks))

    def saving(self, interval: float | None = None) -> list[str]:
        words = [] if interval is None else [f"checkpoint_interval={interval}"]
        return [f"checkpoint={self.checkpoint}", *words]


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {complaint}")


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("model", help="an .nl file, or the words for `rustbb model`: 'pps 14'")
    parser.add_argument("words", nargs="*", metavar="KEY=VALUE", help="options for rustbb")
    default = os.environ.get("RUSTBB", "target/release/rustbb")
    parser.add_argument("--solver", type=Path, default=default)
    return parser


@contextmanager
def prepared(args: argparse.Namespace) -> Iterator[Runner]:
    """A runner with the model in a folder of its own."""
    with tempfile.TemporaryDirectory() as name:
        runner = Runner(args.solver.resolve(), Path(name), args.words)
        model = runner.folder / "m.nl"
        if args.model.endswith(".nl"):
            shutil.copy(args.model, model)
        else:
            command = [str(runner.solver), "model", *args.model.split(), "-o", str(model)]
            subprocess.run(command, check=True, capture_output=True)
        yield runner
