#!/usr/bin/env python3
"""Takes one proof through many runs with a time limit, as a batch queue would.

Prints the gap after each run, and stops when it is closed.
"""

from runner import arguments, prepared, require


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="the time limit of each run")
    parser.add_argument("--runs", type=int, default=100, help="the most runs")
    parser.add_argument("--ranks", type=int, nargs="+", default=[0], help="used by turns; 0: none")
    args = parser.parse_intermixed_args()
    with prepared(args) as runner:
        seconds, previous_gap = 0.0, float("inf")
        for run in range(args.runs):
            ranks = args.ranks[run % len(args.ranks)]
            result = runner.solve(*runner.saving(), f"timelim={args.seconds}", ranks=ranks)
            seconds += result.seconds
            gap = abs(result.bound - result.objective) / abs(result.objective)
            print(
                f"run {run + 1:3} {seconds:8.1f} s {result.nodes:12} nodes  "
                f"objective {result.objective:.9f}  bound {result.bound:.9f}  gap {gap:.3%}",
                flush=True,
            )
            require(gap <= previous_gap + 1e-9, "the gap grew")
            previous_gap = gap
            if result.status == "optimal":
                break


if __name__ == "__main__":
    main()
