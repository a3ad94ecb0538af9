#!/usr/bin/env python3
"""A SIMULATION of a count search on many ranks, from the subtree sizes of a real proof.

One thread proves the model and logs each dive of about 2 ms with its least depth, which gives
the time below every node that is larger than a dive. The leader's policy is then replayed on that
tree: an idle rank gets the shallowest open node of the rank that holds the largest share.
Dives cannot be split, the tree does not change with the order, and all ranks are equally fast.
Take a proof of a minute or more: with fewer than 30 dives a rank, their size sets the result.

Easier targets and the layout search take the same share of every rank as of the one thread.
Capacities are learnt by each rank for itself. `--stretch` lengthens every dive, for a longer
proof of the same shape.
"""

import argparse
import heapq
import itertools
import math
import os
import re
from collections import deque
from dataclasses import dataclass

from runner import arguments, prepared, require

# As in src/tree/cluster.
POLL_SECONDS = 1e-3
STATUS_SECONDS = 0.1
# Idle report, request, gift, forwarded gift, and a status from each side.
MESSAGES_PER_TRANSFER = 6
HOPS_PER_TRANSFER = 4
# Invitation and its answer; request to leave, nodes, status and farewell.
MESSAGES_PER_RUN = 6
# As in src/packing/solve/schedule.rs. A slice has a run on the real target and on an easier one.
FIRST_SLICE_SECONDS = 0.04
LONGEST_SLICE_SECONDS_PER_RANK = 0.4
RUNS_PER_SLICE = 2


@dataclass
class Tree:
    """Dives in depth-first order. A rank holds a range of them."""

    starts: list[float]
    depths: list[int]

    def last_shallowest(self, first: int, end: int) -> int:
        return min(range(end - 1, first - 1, -1), key=self.depths.__getitem__)


@dataclass
class Rank:
    first: int = 0
    end: int = 0
    # The clock reads this plus a dive's start when the rank begins that dive.
    offset: float = 0.0
    gift: int = 0


@dataclass
class Outcome:
    seconds: float = 0.0
    transfers: int = 0
    # Summed over ranks: waiting for a donor to exist, and waiting for messages.
    starved: float = 0.0
    in_transit: float = 0.0


class Cluster:
    def __init__(self, tree: Tree, size: int, message_seconds: float) -> None:
        self.tree = tree
        self.ranks = [Rank() for _ in range(size)]
        self.idle = deque((number, 0.0) for number in range(1, size))
        self.events: list[tuple[float, int, int]] = []
        # Regular status messages take a share of the leader's time.
        spare = max(1 - size * message_seconds / STATUS_SECONDS, 0.01)
        self.service = MESSAGES_PER_TRANSFER * message_seconds / spare
        self.leader_free = 0.0
        self.outcome = Outcome()

    def assign(self, number: int, first: int, end: int, offset: float) -> None:
        gift = self.tree.last_shallowest(first + 1, end) if end > first + 1 else end
        self.ranks[number] = Rank(first, end, offset, gift)
        heapq.heappush(self.events, (offset + self.tree.starts[end], number, end))

    def donor(self, now: float) -> int | None:
        """Among the ranks that have begun and have a node to spare, the one with the shallowest."""
        starts, candidates = self.tree.starts, []
        for number, rank in enumerate(self.ranks):
            if rank.gift < rank.end and rank.offset + starts[rank.gift] <= now:
                first = rank.gift
                while first + 1 < rank.end and rank.offset + starts[first + 1] <= now:
                    first += 1
                rank.first, rank.gift = first, rank.end
                if first + 1 < rank.end:
                    rank.gift = self.tree.last_shallowest(first + 1, rank.end)
            if rank.gift < rank.end and rank.offset + starts[rank.first] <= now:
                candidates.append((self.tree.depths[rank.gift], number))
        return min(candidates)[1] if candidates else None

    def balance(self, now: float) -> None:
        while self.idle and (number := self.donor(now)) is not None:
            taker, since = self.idle.popleft()
            rank = self.ranks[number]
            self.leader_free = max(self.leader_free, now) + self.service
            arrival = self.leader_free + HOPS_PER_TRANSFER * POLL_SECONDS / 2
            self.assign(taker, rank.gift, rank.end, arrival - self.tree.starts[rank.gift])
            self.assign(number, rank.first, rank.gift, rank.offset)
            heapq.heappush(self.events, (arrival + 1e-9, taker, -1))
            self.outcome.transfers += 1
            self.outcome.starved += now - since
            self.outcome.in_transit += arrival - now

    def run(self) -> Outcome:
        self.assign(0, 0, len(self.tree.depths), 0.0)
        self.balance(0.0)
        while self.events:
            now, number, end = heapq.heappop(self.events)
            if end == self.ranks[number].end:
                self.ranks[number] = Rank()
                self.idle.append((number, now))
                self.outcome.seconds = now
            elif end >= 0:
                continue
            self.balance(now)
        self.outcome.starved += sum(self.outcome.seconds - since for _, since in self.idle)
        return self.outcome


@dataclass
class Proof:
    tree: Tree
    # The time on one thread over that in the tree, capacities aside.
    dilation: float
    capacity_seconds: float


def measure(args: argparse.Namespace) -> Proof:
    os.environ["RUST_LOG"] = "rustbb::tree::worker=trace,rustbb::packing::count::proof=trace"
    with prepared(args) as runner:
        result = runner.solve("threads=1")
    dives = re.findall(r"dive in count: \d+ nodes in (\d+) us, least depth (\d+)", result.log)
    require(len(dives) > 100, "too few dives: take a longer proof by the count search")
    starts = [0.0, *itertools.accumulate(int(micros) * 1e-6 for micros, _ in dives)]
    capacities = 1e-6 * sum(map(int, re.findall(r"capacities in (\d+) us", result.log)))
    print(
        f"measured: {result.nodes} nodes, {len(dives)} dives, {result.seconds:.1f} s: "
        f"{starts[-1]:.1f} s in the tree and {capacities:.2f} s for capacities"
    )
    tree = Tree(starts, [int(depth) for _, depth in dives])
    return Proof(tree, (result.seconds - capacities) / starts[-1], capacities)


def count_runs(seconds: float, size: int) -> int:
    """How often the leader calls all nodes back, and hands them out again."""
    slices, length = 0, FIRST_SLICE_SECONDS
    while seconds > 0:
        slices, seconds = slices + 1, seconds - length
        length = min(2 * length, LONGEST_SLICE_SECONDS_PER_RANK * size)
    return RUNS_PER_SLICE * slices


def simulate(proof: Proof, size: int, stretch: float, message_seconds: float) -> str:
    """One line of the table. The efficiency and the four losses add up to the ranks' time."""
    tree = Tree([stretch * start for start in proof.tree.starts], proof.tree.depths)
    outcome = Cluster(tree, size, message_seconds).run()
    runs = count_runs(outcome.seconds * proof.dilation, size)
    messages_per_run = (size - 1) * (MESSAGES_PER_RUN + MESSAGES_PER_TRANSFER)
    hops_per_run = HOPS_PER_TRANSFER * (2 + math.log2(size))
    regrouping = runs * (messages_per_run * message_seconds + hops_per_run * POLL_SECONDS / 2)
    seconds = outcome.seconds * proof.dilation + regrouping + proof.capacity_seconds
    alone = tree.starts[-1] * proof.dilation + proof.capacity_seconds
    statuses = (size - 1) * outcome.seconds / STATUS_SECONDS
    messages = MESSAGES_PER_TRANSFER * outcome.transfers + statuses + runs * messages_per_run
    parts = [
        alone,
        outcome.starved * proof.dilation,
        outcome.in_transit * proof.dilation,
        size * regrouping,
        (size - 1) * proof.capacity_seconds,
    ]
    shares = "".join(f"{part / (size * seconds):12.1%}" for part in parts)
    return f"{alone:9.0f} {size:6} {seconds:9.1f} {outcome.transfers:10} {messages:9.0f}{shares}"


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--ranks", type=int, nargs="+", default=[2, 64, 1024])
    parser.add_argument("--stretch", type=float, nargs="+", default=[1, 1000])
    parser.add_argument("--message-microseconds", type=float, default=20, help="an assumption")
    args = parser.parse_intermixed_args()
    proof = measure(args)
    print("SIMULATION, not a run on a cluster.")
    print(
        "  alone s  ranks   seconds  transfers  messages"
        "  efficiency     starved  in transit  regrouping  capacities"
    )
    for stretch, size in itertools.product(args.stretch, args.ranks):
        print(simulate(proof, size, stretch, args.message_microseconds * 1e-6), flush=True)


if __name__ == "__main__":
    main()
