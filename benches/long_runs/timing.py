#!/usr/bin/env python3
"""Times one proof on one thread, and beside it on two threads, with checkpoints or on two ranks.

Run it on a quiet machine. The cost of checkpoints is given in two ways: as the change in run
time at a short interval, and as the time of the slowest write over the default interval.
"""

import re

from runner import Result, arguments, prepared, require

DEFAULT_INTERVAL = 300
VARIANTS = ["threads", "checkpoint", "ranks"]


def show(name: str, result: Result, base: Result) -> None:
    if result.status == base.status == "optimal":
        require(result.agrees_with(base), f"{name} disagrees")
    rate = (result.nodes / result.seconds) / (base.nodes / base.seconds)
    print(
        f"{name:24} {result.status:10} {result.seconds:8.2f} s {result.nodes:12} nodes  "
        f"speed {base.seconds / result.seconds:.2f}  node rate {rate:.2f}",
        flush=True,
    )


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--only", choices=VARIANTS, action="append")
    parser.add_argument("--interval", type=float, default=2, help="seconds between checkpoints")
    args = parser.parse_intermixed_args()
    variants = args.only or VARIANTS
    with prepared(args) as runner:
        base = runner.solve("threads=1")
        show("one thread", base, base)
        if "threads" in variants:
            show("two threads", runner.solve("threads=2"), base)
        if "checkpoint" in variants:
            result = runner.solve("threads=1", "outlev=2", *runner.saving(args.interval))
            show(f"checkpoint every {args.interval:g} s", result, base)
            writes = re.findall(r"checkpoint: (\d+) bytes written in ([\d.]+) s", result.log)
            slowest = max(float(seconds) for _, seconds in writes)
            print(
                f"  {len(writes)} writes of up to {max(int(size) for size, _ in writes)} bytes; "
                f"the slowest is {slowest / DEFAULT_INTERVAL:.4%} of the default interval"
            )
        if "ranks" in variants:
            result = runner.solve("threads=1", "outlev=2", ranks=2)
            require("cluster: 2 ranks" in result.log, "build with --features mpi")
            show("two ranks", result, base)
            print(" ", *re.findall(r"cluster: .*", result.log))


if __name__ == "__main__":
    main()
