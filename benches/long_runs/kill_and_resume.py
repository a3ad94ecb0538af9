#!/usr/bin/env python3
"""Kills rustbb with SIGKILL at random moments, resumes it, and compares with an unbroken proof.

Each proof is killed again and again until a run finishes, on one thread or two by turns.
"""

import random
import subprocess

from runner import Result, Runner, arguments, prepared, require


def broken_proof(runner: Runner, seconds: float, dice: random.Random) -> tuple[Result, int]:
    """The final result and the number of kills. `seconds` is the length of an unbroken proof."""
    runner.checkpoint.unlink(missing_ok=True)
    kills = 0
    while True:
        process = runner.start(*runner.saving(seconds / 30), f"threads={dice.choice([1, 2])}")
        try:
            # The runs get longer, so that the proof ends even on a busy machine.
            process.wait(seconds * dice.uniform(0.1, 0.6) * 1.2**kills)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
            kills += 1
        else:
            return runner.finish(process), kills


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--proofs", type=int, default=100, help="how many proofs to break")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_intermixed_args()
    dice = random.Random(args.seed)
    with prepared(args) as runner:
        unbroken = runner.solve("threads=1")
        proofs = kills = midway = 0
        while proofs < args.proofs:
            result, killed = broken_proof(runner, unbroken.seconds, dice)
            require(result.agrees_with(unbroken), f"{result}\ndiffers from\n{unbroken}")
            proofs += killed > 0
            kills += killed
            midway += "resuming from" in result.log and ", 0 open" not in result.log
        require(midway > 0, "no proof was resumed from open nodes: take a harder model")
        print(
            f"{args.model}: {proofs} proofs with {kills} kills agree with the unbroken one "
            f"({unbroken.objective:.9g}); the last run of {midway} began with open nodes"
        )


if __name__ == "__main__":
    main()
