#!/usr/bin/env python3
"""Runs the layout search against tables of records, and prints the results as Markdown.

A run ends as soon as it reaches its goal. Each result is appended to the results file, and a run
that the file already has is not repeated. A layout that beats its record is checked in rational
arithmetic and kept beside that file. Without a part, the tables are printed from the file.
"""

import argparse
import csv
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from pathlib import Path

Row = dict[str, str]

# A record counts as reached within this share, and as beaten beyond the rounding of its table.
REACHED = 2e-6
STOYAN_RADII = "2x1.2,2x1.4,2x1.7,2x1.9,15x1"


@dataclass(frozen=True)
class Case:
    name: str
    words: tuple[str, ...]  # for `rustbb pack`, or one .nl file
    record: float | None  # the value in the table, as the model's objective
    maximise: bool = False
    power: int = 1  # the objective is a length to this power; shortfalls are those of the length
    rounding: float = 1e-7  # of the table, as a share
    goal: float = REACHED  # the shortfall at which the run ends
    limit: float = 60
    strategy: str = "auto"
    seed: int = 0

    def shortfall(self, objective: float) -> float | None:
        if self.record is None:
            return None
        ratio = (objective / self.record) ** (1 / self.power)
        return 1 - ratio if self.maximise else ratio - 1

    def stop(self) -> list[str]:
        if self.record is None:
            return []
        factor = 1 - self.goal if self.maximise else 1 + self.goal
        return [f"objstop={self.record * factor**self.power!r}"]


def read_table(path: Path) -> list[Row]:
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    return list(csv.DictReader(lines, delimiter="\t"))


class Records:
    """The cases of each table, and those that the table's authors found quickly."""

    def __init__(self, folder: Path) -> None:
        def rows(name: str) -> dict[int, Row]:
            return {int(row["n"]): row for row in read_table(folder / f"{name}.tsv")}

        self.squares, self.cubes = rows("points_in_square"), rows("spheres_in_cube")
        self.balls, self.discs = rows("spheres_in_ball"), rows("circles_in_circle")
        self.graded_balls = rows("graded_spheres_in_ball")

    def square(self, n: int) -> Case:
        alpha = float(self.squares[n]["distance"]) ** 2
        return Case(f"square {n}", ("pps", str(n)), alpha, maximise=True, power=2)

    def cube(self, n: int, column: str = "radius") -> Case:
        return Case(f"cube {n}", ("pesc", str(n)), float(self.cubes[n][column]), maximise=True)

    def ball(self, n: int) -> Case:
        return Case(
            f"ball {n}", ("ball", str(n)), 1 / float(self.balls[n]["radius"]), rounding=5e-7
        )

    def disc(self, n: int) -> Case:
        radius = 1 / float(self.discs[n]["radius"])
        return Case(f"disc {n}", ("ball", str(n), "-d", "2"), radius, rounding=2e-5)

    def graded(self, n: int) -> Case:
        words = ("odp", "--radii", f"1..{n}", "-c", "ball:free", "-d", "3")
        return Case(f"graded {n}", words, float(self.graded_balls[n]["R"]), rounding=2e-6)

    def up_to_100(self) -> Iterator[tuple[Case, bool]]:
        """Each case at 10 s, and whether it is easy."""
        tables: list[tuple[dict[int, Row], Callable[[int], Case], int]] = [
            (self.squares, self.square, 20),
            (self.cubes, self.cube, 20),
            (self.balls, self.ball, 300),
        ]
        for rows, case, seconds in tables:
            for n in sorted(n for n in rows if 2 <= n <= 100):
                yield replace(case(n), limit=10), float(rows[n]["seconds"] or "inf") <= seconds


def corpus(folder: Path | None) -> Iterator[Case]:
    if folder is None:
        sys.exit("the part `corpus` needs --corpus")
    for row in read_table(folder / "manifest.tsv"):
        words, maximise = (str(folder / row["file"]),), row["sense"] == "max"
        case = Case(row["file"], words, float(row["value"]), maximise, rounding=2e-5)
        is_hard = row["file"].startswith("graded") and row["file"] != "graded3_20.nl"
        yield replace(case, goal=3e-3) if is_hard else case


def examples() -> Iterator[Case]:
    def example(name: str, dimension: int, zones: list[str], record: float) -> Case:
        words = ["odp", "--radii", STOYAN_RADII, "-c", "ball:free", "-d", str(dimension)]
        words += [word for zone in zones for word in ("-z", f"ball:{zone}")]
        # In 3 and 4 dimensions a better value than the paper's may exist: search on.
        goal = REACHED if dimension > 4 else -0.5
        return Case(name, tuple(words), record, rounding=2e-5, goal=goal, limit=5)

    for dimension, record in {3: 4.8775, 4: 4.0649, 8: 4.0261, 16: 4.0261, 24: 4.0261}.items():
        zones = [centre + ",1" * (dimension - 3) + ",3" for centre in ("2,3,2", "3,2,2")]
        yield example(f"Example 1, d = {dimension}", dimension, zones, record)
    yield example("Example 2", 3, ["0,0,1,1", "0,1,0,1", "1,0,0,1"], 4.6674)
    yield example("Example 3", 3, ["2,2,2,4"], 5.2471)


def strategies(records: Records) -> Iterator[Case]:
    """Each strategy on a case of its own kind, and the default beside it."""

    def own(name: str, words: str, maximise: bool) -> Case:
        return Case(name, tuple(words.split()), None, maximise)

    for strategy, case, limit in [
        ("relocation", records.ball(51), 2),
        ("threshold", records.square(50), 2),
        ("stoyan1", own("strip, radii 1..30", "odp --radii 1..30 -c box:free,150", False), 2),
        ("stoyan2", replace(records.disc(60), rounding=1e-7), 2),
        ("stoyan3", records.graded(40), 2),
        (
            "stoyan4",
            own("knapsack, radii 1..15", "knapsack --radii 1..15 -c box:45,45,35", True),
            2,
        ),
        ("stoyan5", own("unit circles in radius 35.2", "iipp -c ball:35.2 -d 2", True), 4),
        ("stoyan6", own("unit spheres in a cylinder", "iipp -c cylinder:22,50", True), 6),
    ]:
        yield replace(case, strategy=strategy, limit=limit)
        yield replace(case, limit=limit)


def seeds(records: Records) -> Iterator[Case]:
    cases = [records.square(37), records.square(69), records.cube(33), records.cube(45)]
    for case in [*cases, records.ball(51), records.ball(68), records.graded(20)]:
        yield from (replace(case, limit=5, seed=seed) for seed in range(1, 6))


def parts(records: Records, models: Path | None) -> dict[str, Callable[[], Iterator[Case]]]:
    large = [records.ball(150), records.ball(200), records.cube(150, "huang_yu_radius")]
    return {
        "corpus": lambda: corpus(models),
        "easy": lambda: (case for case, is_easy in records.up_to_100() if is_easy),
        "near": lambda: (
            replace(case, goal=3e-3) for case, is_easy in records.up_to_100() if not is_easy
        ),
        "hard": lambda: (case for case, is_easy in records.up_to_100() if not is_easy),
        "large": lambda: (replace(case, goal=0) for case in large),
        "graded": lambda: (replace(records.graded(n), goal=3e-3) for n in records.graded_balls),
        "circles": lambda: (
            replace(records.disc(n), goal=1e-3, limit=300) for n in records.discs if n > 1000
        ),
        "examples": examples,
        "strategies": lambda: strategies(records),
        "seeds": lambda: seeds(records),
    }


def is_exact(case: Case, layout: Path) -> bool:
    """Whether the printed decimals of a square, cube or ball layout meet every condition."""
    document = json.loads(layout.read_text(), parse_float=Fraction)
    objective, family = document["objective"], case.words[0]
    items = sorted((item["centre"], item["radius"]) for item in document["items"])
    words = iter(case.words)
    zones = [next(words).removeprefix("ball:").split(",") for word in words if word == "-z"]
    largest = max(radius for _, radius in items)

    def square(a: list[Fraction], b: list[Fraction]) -> Fraction:
        return sum(((x - y) ** 2 for x, y in zip(a, b, strict=True)), Fraction(0))

    def is_inside(centre: list[Fraction], radius: Fraction) -> bool:
        if family in ("pps", "pesc"):
            margin = objective if family == "pesc" else 0
            return all(margin <= x <= 1 - margin for x in centre)
        balls = [[Fraction(number) for number in zone] for zone in zones]
        is_clear = all(square(centre, ball[:-1]) >= (radius + ball[-1]) ** 2 for ball in balls)
        return is_clear and sum(x * x for x in centre) <= (objective - radius) ** 2

    for index, (centre, radius) in enumerate(items):
        for other, other_radius in items[index + 1 :]:
            if other[0] - centre[0] > 3 * largest:
                break
            least = {"pps": objective, "pesc": 4 * objective**2}
            if square(centre, other) < least.get(family, (radius + other_radius) ** 2):
                return False
    return all(is_inside(centre, radius) for centre, radius in items)


def run(case: Case, arguments: argparse.Namespace) -> Row:
    options = [f"timelim={case.limit}", f"threads={arguments.threads}", f"seed={case.seed}"]
    options += [*case.stop(), f"strategy={case.strategy}", "outlev=0"]
    with tempfile.TemporaryDirectory() as name:
        folder, is_model = Path(name), case.words[0].endswith(".nl")
        answer = folder / ("model.sol" if is_model else "layout.json")
        if is_model:
            words = [str(shutil.copy(case.words[0], folder / "model.nl")), "-AMPL"]
        else:
            words = ["pack", *case.words, "-o", str(answer)]
        command = [arguments.solver, *words, *options, f"json={folder / 'result.json'}"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        result = json.loads((folder / "result.json").read_text())
        objective, exact = result["objective"], ""
        shortfall = None if objective is None else case.shortfall(objective)
        is_better = shortfall is not None and shortfall < -case.rounding
        if is_model:
            check = [arguments.solver, "check", "--exact", words[0], str(answer)]
            exact = str(subprocess.run(check, stdout=subprocess.DEVNULL).returncode == 0)
        elif is_better:
            exact = str(is_exact(case, answer))
        if is_better:
            kept = arguments.results.with_suffix(".layouts")
            kept.mkdir(exist_ok=True)
            shutil.copy(answer, kept / f"{case.name.replace(' ', '_')}_{objective}{answer.suffix}")
    measured = {"objective": objective, "shortfall": shortfall, "seconds": result["seconds"]}
    values = {**asdict(case), "words": " ".join(case.words), **measured, "exact": exact}
    return {key: "" if value is None else str(value) for key, value in values.items()}


def identity(row: Row) -> tuple[str | float, ...]:
    return row["part"], row["name"], row["strategy"], row["seed"], float(row["limit"])


def is_met(row: Row) -> bool:
    """A run with a negative goal searches on past the record, which is still what it must meet."""
    return row["shortfall"] != "" and float(row["shortfall"]) <= max(float(row["goal"]), REACHED)


def print_table(title: str, header: str, lines: list[list[str]]) -> None:
    print(f"\n### {title}\n\n| {header} |\n|{'---|' * len(header.split('|'))}")
    print("\n".join(f"| {' | '.join(line)} |" for line in lines))


def describe_run(row: Row) -> list[str]:
    def number(key: str, form: str, factor: float = 1) -> str:
        return format(factor * float(row[key]), form) if row[key] else ""

    verdict = "" if not row["record"] else "yes" if is_met(row) else "no"
    exact = {"True": "yes", "False": "NO", "": ""}[row["exact"]]
    numbers = [number("record", ".9g"), number("objective", ".9g"), number("shortfall", ".4f", 100)]
    seconds = f"{number('seconds', '.2f')} of {number('limit', 'g')}"
    return [row["name"], row["strategy"], *numbers, verdict, seconds, exact]


def describe_group(name: str, rows: list[Row]) -> list[str]:
    seconds = [float(row["seconds"]) for row in rows if is_met(row)]
    shortfalls = [100 * float(row["shortfall"] or "inf") for row in rows]
    beaten = [row["name"].split()[-1] for row in rows if row["exact"] == "True"]
    median = f"{statistics.median(seconds):.2f}" if seconds else ""
    met = f"{len(seconds)} of {len(rows)}"
    return [name, met, median, f"{max(shortfalls):.4f}", ", ".join(dict.fromkeys(beaten))]


def report(rows: list[Row]) -> None:
    for part in dict.fromkeys(row["part"] for row in rows):
        chosen = [row for row in rows if row["part"] == part]
        if part in ("easy", "near", "hard", "seeds"):
            groups: dict[str, list[Row]] = {}
            for row in chosen:
                name = row["name"] if part == "seeds" else row["name"].split()[0]
                groups.setdefault(f"{name}, {float(row['limit']):g} s", []).append(row)
            header = "case | goal met | median s | worst shortfall, % | better than the table"
            print_table(part, header, [describe_group(*group) for group in groups.items()])
        else:
            header = "case | strategy | table | rustbb | shortfall, % | goal met | s | exact"
            print_table(part, header, [describe_run(row) for row in chosen])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", type=Path, help="the folder with the tables")
    parser.add_argument(
        "parts",
        nargs="*",
        help="corpus, easy, near, hard, large, graded, circles, examples, strategies, seeds",
    )
    parser.add_argument("--solver", default="target/release/rustbb")
    parser.add_argument("--corpus", type=Path, help="a folder of .nl files with a manifest.tsv")
    parser.add_argument("--results", type=Path, default=Path("target/layouts.tsv"))
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--limit", type=float, help="no run takes more seconds than this")
    parser.add_argument("--match", default="", help="only the cases whose name has this text")
    arguments = parser.parse_intermixed_args()

    known = parts(Records(arguments.records), arguments.corpus)
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    rows = read_table(arguments.results) if arguments.results.exists() else []
    for part in arguments.parts:
        for case in (case for case in known[part]() if arguments.match in case.name):
            case = replace(case, limit=float(min(case.limit, arguments.limit or case.limit)))
            if (part, case.name, case.strategy, str(case.seed), case.limit) in map(identity, rows):
                continue
            rows.append({"part": part, **run(case, arguments)})
            print(part, *describe_run(rows[-1]), sep="\t", file=sys.stderr)
            with arguments.results.open("a", newline="") as file:
                writer = csv.DictWriter(file, list(rows[-1]), delimiter="\t", lineterminator="\n")
                if file.tell() == 0:
                    writer.writeheader()
                writer.writerow(rows[-1])
    report(rows)


if __name__ == "__main__":
    main()
