#!/usr/bin/env python3
"""Writes text .nl files again with their rows and variables in a random order.

    shuffle_nl.py MODEL.nl|MANIFEST.tsv FOLDER [--seed N]

Items move only within the blocks that the format prescribes, so the file stays valid. Name
files are not copied. A manifest is copied too, so that the folder is a benchmark set of its own.
"""

import argparse
import csv
import random
import shutil
import sys
from collections import Counter
from collections.abc import Callable
from itertools import accumulate, pairwise
from pathlib import Path

OPENERS = "FSVCLOdxrbkKJG"
Line = list[str]


def permutation(ends: list[int], generator: random.Random) -> list[int]:
    """The new position of each item, within the blocks that end at `ends`."""
    positions: list[int] = []
    for start, end in pairwise(sorted({0, *ends})):
        positions += generator.sample(range(start, end), end - start)
    return positions


def variable_blocks(header: list[list[int]]) -> list[int]:
    count, (in_rows, in_objectives, in_both) = header[0][0], header[3][:3]
    binaries, integers, both_integers, row_integers, objective_integers = header[5][:5]
    ends = [in_both, in_rows, in_objectives, count - integers, count]
    sizes = [both_integers, row_integers, objective_integers, binaries, 0]
    arcs_end = max(in_rows, in_objectives) + header[4][0]
    return [*ends, arcs_end, *(end - size for end, size in zip(ends, sizes, strict=True))]


def moved(index: str, positions: list[int]) -> str:
    """Defined variables and logical rows are numbered after the others, and stay."""
    return str(positions[int(index)]) if int(index) < len(positions) else index


def moved_entries(lines: list[Line], positions: list[int]) -> list[Line]:
    entries = [[moved(index, positions), *rest] for index, *rest in lines]
    return sorted(entries, key=lambda entry: int(entry[0]))


def rewrite(segment: list[Line], columns: list[int], rows: list[int]) -> list[Line]:
    opener, *body = segment
    letter, number = opener[0][0], opener[0][1:]
    body = [["v" + moved(line[0][1:], columns)] if line[0][0] == "v" else line for line in body]
    if letter in "CJ":
        opener = [letter + moved(number, rows), *opener[1:]]
    if letter in "JGxd":
        body = moved_entries(body, rows if letter == "d" else columns)
    elif letter == "S" and int(number) % 4 < 2:
        body = moved_entries(body, rows if int(number) % 4 else columns)
    elif letter == "V":
        terms, opener = int(opener[1]), [*opener[:2], "0"]
        body = moved_entries(body[:terms], columns) + body[terms:]
    elif letter in "rb":
        for line in body:
            if line[0] == "5":
                line[2] = str(columns[int(line[2]) - 1] + 1)
        places = rows if letter == "r" else columns
        body = [line for _, line in sorted(zip(places, body, strict=True))]
    return [opener, *body]


def shuffle(text: str, generator: random.Random) -> str:
    raw = text.splitlines()
    lines = [words for line in raw if (words := line.split("#")[0].split())]
    header = [[int(word) for word in line] for line in lines[1:10]]
    columns = permutation(variable_blocks(header), generator)
    rows = permutation([header[1][0], header[0][1]], generator)

    starts = [at for at, line in enumerate(lines) if at >= 10 and line[0][0] in OPENERS]
    segments = [rewrite(lines[a:b], columns, rows) for a, b in pairwise([*starts, len(lines)])]
    by_letter = {key: [s for s in segments if s[0][0][0] == key] for key in OPENERS}
    for letter in "CJ":
        by_letter[letter].sort(key=lambda segment: int(segment[0][0][1:]))
    sizes = Counter(int(entry[0]) for segment in by_letter["J"] for entry in segment[1:])
    totals = list(accumulate(sizes[column] for column in range(len(columns) - 1)))
    by_letter["k"], by_letter["K"] = [[[f"k{len(totals)}"], *([str(t)] for t in totals)]], []
    body = [" ".join(line) for key in OPENERS for segment in by_letter[key] for line in segment]
    # Defined variables that have one user are numbered in the order of the rows: share them all.
    return "\n".join([*raw[:9], f" {sum(header[8])} 0 0 0 0", *body, ""])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)


def write_copies(
    arguments: argparse.Namespace, transform: Callable[[str, random.Random], str]
) -> None:
    if arguments.folder.resolve() == arguments.source.parent.resolve():
        sys.exit("the folder must not be the one that holds the originals")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    names = [arguments.source.name]
    if arguments.source.suffix == ".tsv":
        with arguments.source.open(newline="") as manifest:
            names = [row["file"] for row in csv.DictReader(manifest, delimiter="\t")]
        shutil.copyfile(arguments.source, arguments.folder / arguments.source.name)
    for name in names:
        text = (arguments.source.parent / name).read_text(encoding="latin-1")
        if not text.startswith("g"):
            sys.exit(f"{name}: not a text .nl file")
        copy = transform(text, random.Random(f"{arguments.seed} {name}"))
        (arguments.folder / name).write_text(copy, encoding="latin-1")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_arguments(parser)
    write_copies(parser.parse_args(), shuffle)


if __name__ == "__main__":
    main()
