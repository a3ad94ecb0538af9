#!/usr/bin/env python3
"""Writes text .nl files again with each continuous variable and each row in a random unit.

    rescale_nl.py MODEL.nl|MANIFEST.tsv FOLDER [--seed N] [--smaller F] [--larger F] [--decimal]

A unit that is F times smaller makes values and row sides F times larger. The logarithms of the
factors are uniform. The objective keeps its unit, so the optimum stays, up to the rounding of the
new coefficients. A manifest is copied too, so that the folder is a benchmark set of its own.
"""

import argparse
import math
import random
from collections.abc import Callable
from itertools import pairwise

from shuffle_nl import OPENERS, Line, add_arguments, write_copies

PRODUCT, QUOTIENT = "o2", "o3"
COMPLEMENTARITY = "5"


def integers(header: list[list[int]]) -> set[int]:
    """They end each block of nonlinear variables, and the list of all variables."""
    count, (in_rows, in_objectives, in_both) = header[0][0], header[3][:3]
    binaries, others, *nonlinear = header[5][:5]
    ends = zip(
        [in_both, in_rows, in_objectives, count], [*nonlinear, binaries + others], strict=True
    )
    return {index for end, size in ends for index in range(end - size, end)}


def times(number: str, factor: float) -> str:
    return repr(float(number) * factor)


def substituted(expression: list[Line], columns: list[float]) -> list[Line]:
    """Divides each variable by its factor. Defined variables come after the others, and stay."""
    lines: list[Line] = []
    for line in expression:
        index = int(line[0][1:]) if line[0][0] == "v" else len(columns)
        is_kept = index >= len(columns) or columns[index] == 1
        lines += [line] if is_kept else [[QUOTIENT], line, [f"n{columns[index]!r}"]]
    return lines


def coefficients(entries: list[Line], row: float, columns: list[float]) -> list[Line]:
    return [[index, repr(float(value) * row / columns[int(index)])] for index, value in entries]


def rewrite(segment: list[Line], columns: list[float], rows: list[float]) -> list[Line]:
    opener, *body = segment
    letter, number = opener[0][0], opener[0][1:]
    if letter == "C" and body != [["n0"]]:
        body = [[PRODUCT], [f"n{rows[int(number)]!r}"], *substituted(body, columns)]
    elif letter in "OL":
        body = substituted(body, columns)
    elif letter == "V":
        terms = int(opener[1])
        body = coefficients(body[:terms], 1, columns) + substituted(body[terms:], columns)
    elif letter in "JG":
        body = coefficients(body, rows[int(number)] if letter == "J" else 1, columns)
    elif letter == "x":
        body = [[index, times(value, columns[int(index)])] for index, value in body]
    elif letter == "d":
        body = [[index, times(value, 1 / rows[int(index)])] for index, value in body]
    elif letter in "rb":
        body = [
            line if line[0] == COMPLEMENTARITY else [line[0], *(times(x, factor) for x in line[1:])]
            for line, factor in zip(body, rows if letter == "r" else columns, strict=True)
        ]
    return [opener, *body]


def rescale(text: str, draw: Callable[[], float]) -> str:
    raw = text.splitlines()
    lines = [words for line in raw if (words := line.split("#")[0].split())]
    header = [[int(word) for word in line] for line in lines[1:10]]
    whole = integers(header)
    columns = [1.0 if index in whole else draw() for index in range(header[0][0])]
    rows = [draw() for _ in range(header[0][1])]
    starts = [at for at, line in enumerate(lines) if at >= 10 and line[0][0] in OPENERS]
    segments = [rewrite(lines[a:b], columns, rows) for a, b in pairwise([*starts, len(lines)])]
    return "\n".join([*raw[:10], *(" ".join(line) for part in segments for line in part), ""])


def factor(text: str) -> float:
    if not 1 <= float(text) <= 1e100:
        raise argparse.ArgumentTypeError("must be from 1 to 1e100")
    return float(text)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_arguments(parser)
    parser.add_argument("--smaller", type=factor, default=1e5, help="at most; default 1e5")
    parser.add_argument("--larger", type=factor, default=1.0, help="at most; default 1")
    parser.add_argument("--decimal", action="store_true", help="powers of ten only")
    arguments = parser.parse_args()
    low, high = -math.log10(arguments.larger), math.log10(arguments.smaller)

    def transform(text: str, generator: random.Random) -> str:
        if arguments.decimal:
            return rescale(text, lambda: 10.0 ** generator.randint(int(low), int(high)))
        return rescale(text, lambda: 10.0 ** generator.uniform(low, high))

    write_copies(arguments, transform)


if __name__ == "__main__":
    main()
