#!/usr/bin/env python3
"""Checks a build with the mpi feature under real mpirun, on this machine.

Two and eight ranks must agree with one process. Then one rank is killed, and the checkpoint is
resumed on other numbers of ranks and on none. Take a proof of a few seconds.
"""

import os
import re
import signal
import time
from pathlib import Path

from runner import Result, Runner, arguments, prepared, require


def check_agreement(runner: Runner, alone: Result, ranks: int) -> None:
    result = runner.solve("outlev=2", ranks=ranks)
    require(result.agrees_with(alone), f"{result}\ndiffers from\n{alone}")
    counts = re.findall(r"cluster: (\d+) ranks, (\d+) transfers, (\d+) messages", result.log)
    require(len(counts) == 1, f"exactly one rank must write the log:\n{result.log}")
    size, transfers, messages = map(int, counts[0])
    require(size == ranks and transfers > 0, f"no nodes were shared:\n{result.log}")
    print(f"{ranks} ranks agree: {result.nodes} nodes, {transfers} transfers, {messages} messages")


def children(process_id: int) -> list[int]:
    tasks = Path(f"/proc/{process_id}/task").iterdir()
    return sorted(int(word) for task in tasks for word in (task / "children").read_text().split())


def saved_work(runner: Runner) -> tuple[int, int]:
    """The processed and the open nodes of the checkpoint, read from a copy."""
    if not runner.checkpoint.exists():
        return 0, 0
    reader = Runner(runner.solver, runner.folder / "reader", runner.words)
    reader.folder.mkdir(exist_ok=True)
    for name in ("m.nl", runner.checkpoint.name):
        (reader.folder / name).write_bytes((runner.folder / name).read_bytes())
    log = reader.solve(*reader.saving(), "nodelim=0").log
    done, still_open = re.findall(r"resuming from .*: (\d+) nodes .*, (\d+) open", log)[0]
    return int(done), int(still_open)


def check_killed_rank(runner: Runner, alone: Result) -> None:
    launcher = runner.start(*runner.saving(0.05), ranks=3)
    while (work := saved_work(runner))[0] < alone.nodes / 10 or work[1] == 0:
        require(launcher.poll() is None, "the proof ended before the kill: take a harder model")
        time.sleep(0.05)
    os.kill(children(launcher.pid)[-1], signal.SIGKILL)
    require(launcher.wait(60) != 0, "mpirun did not notice the kill")
    saved, still_open = saved_work(runner)
    require(saved >= work[0] and still_open > 0, "the checkpoint did not survive the kill")
    stopped = runner.solve(*runner.saving(), f"nodelim={alone.nodes // 10}", ranks=2)
    require(stopped.nodes > saved, f"no progress on two ranks: {stopped}")
    result = runner.solve(*runner.saving())
    require(result.agrees_with(alone), f"{result}\ndiffers from\n{alone}")
    print(f"a rank killed after {saved} nodes; resumed on two ranks, then on none: {result.nodes}")


def main() -> None:
    args = arguments(__doc__).parse_intermixed_args()
    args.words.append("threads=1")
    with prepared(args) as runner:
        alone = runner.solve()
        print(f"{args.model} alone: {alone.nodes} nodes")
        for ranks in (2, 8):
            check_agreement(runner, alone, ranks)
        check_killed_rank(runner, alone)


if __name__ == "__main__":
    main()
