#!/usr/bin/env python3
"""Compares the group orders of `rustbb symmetry` with nauty's, on models made from graphs.

Each graph gives a stable-set model, whose group is the graph's, and a maximum-cut model, in which
each connected component can also be reflected. Needs nauty's `dreadnaut`.
"""

import argparse
import csv
import json
import math
import random
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, product
from pathlib import Path
from typing import Any

Graph = tuple[int, list[tuple[int, int]]]


def graph_of(vertices: Iterable[Any], is_edge: Callable[[Any, Any], bool]) -> Graph:
    items = list(vertices)
    pairs = combinations(range(len(items)), 2)
    return len(items), [(a, b) for a, b in pairs if is_edge(items[a], items[b])]


def union(graphs: Sequence[Graph]) -> Graph:
    count = 0
    edges: list[tuple[int, int]] = []
    for size, own in graphs:
        edges += [(a + count, b + count) for a, b in own]
        count += size
    return count, edges


def circulant(count: int, steps: set[int]) -> Graph:
    return graph_of(range(count), lambda a, b: b - a in steps or count - b + a in steps)


def latin_square(size: int, entry: Callable[[int, int], int]) -> Graph:
    cells = [(a, b, entry(a, b)) for a, b in product(range(size), repeat=2)]
    return graph_of(cells, lambda p, q: any(a == b for a, b in zip(p, q, strict=True)))


def switched_triangular(switched: set[tuple[int, int]]) -> Graph:
    """The line graph of K8 after Seidel switching: this gives the three Chang graphs."""
    return graph_of(
        combinations(range(8), 2),
        lambda p, q: bool(set(p) & set(q)) ^ ((p in switched) != (q in switched)),
    )


def strongly_regular() -> Iterator[tuple[str, Graph]]:
    for prime in (13, 17, 29, 61):
        yield f"Paley {prime}", circulant(prime, {k * k % prime for k in range(1, prime)})
    for size in (5, 7, 9):
        pairs = combinations(range(size), 2)
        yield f"Kneser {size}", graph_of(pairs, lambda p, q: not set(p) & set(q))
    cyclic = latin_square(4, lambda a, b: (a + b) % 4)
    klein = latin_square(4, lambda a, b: a ^ b)
    yield "Latin squares of order 4", union([cyclic, klein, cyclic])
    yield "Latin square of order 6", latin_square(6, lambda a, b: (a + b) % 6)
    yield "Latin square of order 8", latin_square(8, lambda a, b: a ^ b)
    yield "Clebsch", graph_of(range(16), lambda a, b: (a ^ b).bit_count() in (1, 4))
    switchings = [
        {(0, 1), (2, 3), (4, 5), (6, 7)},
        {(k, k + 1) for k in range(7)} | {(0, 7)},
        {(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (5, 6), (6, 7), (3, 7)},
    ]
    chang = [switched_triangular(switching) for switching in switchings]
    for number, graph in enumerate(chang, 1):
        yield f"Chang {number}", graph
    yield "all Chang graphs", union(chang)


def random_graph(generator: random.Random) -> Graph:
    count = generator.randint(4, 24)
    match generator.randrange(4):
        case 0:
            density = generator.choice([0.08, 0.15, 0.5, 0.9])
            return graph_of(range(count), lambda a, b: generator.random() < density)
        case 1:
            return count, [(generator.randrange(k), k) for k in range(1, count)]
        case 2:
            return circulant(count, set(generator.sample(range(1, count), 3)))
        case _:
            return union([circulant(generator.randint(3, 6), {1}) for _ in range(count // 3)])


def shuffled(graph: Graph, generator: random.Random) -> Graph:
    count, edges = graph
    names = generator.sample(range(count), count)
    return count, [(names[a], names[b]) for a, b in generator.sample(edges, len(edges))]


def nauty_order(graph: Graph) -> int:
    """The product of the indices in nauty's stabiliser chain, since it rounds large orders."""
    count, edges = graph
    lists = ";".join(" ".join(str(b) for a, b in edges if a == k) for k in range(count))
    script = f"n={count} g {lists}. -a +m x q"
    run = subprocess.run(["dreadnaut"], input=script, capture_output=True, text=True, check=True)
    if "grpsize" not in run.stdout:
        sys.exit(f"dreadnaut gave no order: {run.stdout}{run.stderr}")
    return math.prod(int(index) for index in re.findall(r"index (\d+)", run.stdout))


def component_count(graph: Graph) -> int:
    count, edges = graph
    labels = list(range(count))
    for a, b in edges:
        labels = [labels[a] if label == labels[b] else label for label in labels]
    return len(set(labels))


def model_text(graph: Graph, is_cut: bool) -> str:
    count, edges = graph
    rows = [] if is_cut else edges
    degrees = [sum(k in edge for edge in edges) for k in range(count)]
    nonlinear = count * is_cut
    lines = ["g3 1 1 0", f"{count} {len(rows)} 1 0 0", f"0 {int(is_cut)}", "0 0"]
    lines += [f"0 {nonlinear} 0", "0 0 0 1", f"{count - nonlinear} 0 0 0 {nonlinear}"]
    lines += [f"{2 * len(rows)} {count}", "0 0", "0 0 0 0 0"]
    lines += [f"C{k}\nn0" for k in range(len(rows))]
    products = [f"o0\no2\nn-2\no2\nv{a}\nv{b}" for a, b in edges if is_cut]
    lines += ["O0 1", *products, "n0"]
    lines += ["r", *["1 1"] * len(rows)] if rows else []
    lines += ["b", *["0 0 1"] * count, f"k{count - 1}"]
    lines += [str(sum(degrees[:k]) if rows else 0) for k in range(1, count)]
    lines += [f"J{k} 2\n{min(row)} 1\n{max(row)} 1" for k, row in enumerate(rows)]
    lines += [f"G0 {count}", *(f"{k} {degrees[k] if is_cut else 1}" for k in range(count))]
    return "\n".join(lines) + "\n"


def agrees(solver: str, model: Path, name: str, expected: tuple[int, int]) -> bool:
    command = [solver, "symmetry", str(model), "--json"]
    report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    found = int(report["order"]), int(report["order_with_reflections"])
    is_right = found == expected and bool(report["complete"])
    if not is_right:
        print(f"{name}: expected {expected}, found {found}, complete: {report['complete']}")
    return is_right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", required=True, help="the rustbb executable")
    parser.add_argument("--count", type=int, default=60, help="how many random graphs")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--manifest", type=Path, help="also check a table of file, order, order_with_reflections"
    )
    arguments = parser.parse_args()
    generator = random.Random(arguments.seed)
    graphs = list(strongly_regular())
    graphs += [(f"random graph {k}", random_graph(generator)) for k in range(arguments.count)]
    results = []
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "graph.nl"
        for name, graph in graphs:
            order = nauty_order(graph)
            for is_cut in (False, True):
                model.write_text(model_text(shuffled(graph, generator), is_cut))
                expected = order, order << (component_count(graph) if is_cut else 0)
                label = f"{name}, {'cut' if is_cut else 'stable set'}"
                results.append(agrees(arguments.solver, model, label, expected))
    if arguments.manifest:
        for row in csv.DictReader(arguments.manifest.read_text().splitlines(), delimiter="\t"):
            expected = int(row["order"]), int(row["order_with_reflections"])
            model = arguments.manifest.parent / row["file"]
            results.append(agrees(arguments.solver, model, row["file"], expected))
    print(f"{sum(results)} of {len(results)} models have the expected group orders")
    return not all(results)


if __name__ == "__main__":
    sys.exit(main())
