"""Time sbml-boundary beside its peers, with peak memory, and print Markdown tables. Unix only.

    python -m timing.speed                        # everything; the peers take many minutes and several GB
    python -m timing.speed --rows evidence,help   # some rows
    python -m timing.speed --scale 0.02           # a quick trial, whose ratios mean little
    python -m timing.speed --against FOLDER       # processor time, over that of the checkout in FOLDER

The workload is EGFR: 300 Langevin experiments of 2,000 steps. Each measurement has a fresh process, and peak memory
is that of the largest single process. This script imports no library, since children would inherit its own peak.
"""

import argparse
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

EGFR = ("egfr", "--integrator", "langevin", "--epsilon", "1e-5", "--duration", "10", "--step", "0.005")
CHECKOUT = Path(__file__).resolve().parents[2]
COMMANDS = "command", "cost"
COMPARISON = "work", "ours", "peer", "the peer's"
GROWTH = "size", "memory test", "evidence method"
Row = tuple[object, ...]


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        seconds = f"{self.seconds:.2g}" if self.seconds < 10 else f"{self.seconds:.0f}"
        return f"{seconds} s, {self.megabytes:,.0f} MB"


def run(*arguments: object) -> tuple[Cost, str]:
    """The wall time and peak memory of a Python process, and what it printed."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        output.seek(0), errors.seek(0)
        if child.returncode:
            raise SystemExit(f"{' '.join(command)} ended with {child.returncode}:\n{errors.read()}")
        return Cost(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6), output.read()


def median(costs: list[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def command(*arguments: object, repeats: int = 1) -> Cost:
    return median([run("-m", "sbml_boundary", *arguments)[0] for _ in range(repeats)])


@cache
def case(*arguments: object, repeats: int = 1) -> Cost:
    runs = [run(Path(__file__).with_name("speed_cases.py"), *arguments) for _ in range(repeats)]
    return median([Cost(float(printed.split()[-1]), cost.megabytes) for cost, printed in runs])


class Bench:
    """A method for each choice of --rows."""

    def __init__(self, folder: Path, scale: float) -> None:
        self.folder, self.scale = folder, scale

    def evidence(self) -> Iterator[Row]:
        table = self._egfr_table()
        yield (
            "evidence method",
            case("evidence", table, repeats=3),
            "one BayesianRidge per species",
            case("bayesian_ridge", table),
        )

    def memory(self) -> Iterator[Row]:
        table = self._egfr_table()
        yield "memory test", case("memory", table, repeats=3), "PySINDy, STLSQ", case("pysindy", table)

    def langevin(self) -> Iterator[Row]:
        yield self._ensemble("langevin", "a loop over getReactionRates")

    def cvode(self) -> Iterator[Row]:
        yield self._ensemble("cvode", "a loop over simulate")

    def gillespie(self) -> Iterator[Row]:
        yield self._ensemble("gillespie", "a loop over simulate")

    def help(self) -> Iterator[Row]:
        yield "`--help`", command("--help", repeats=5)

    def detect(self) -> Iterator[Row]:
        yield "`detect egfr`", command("detect", "egfr", repeats=3)

    def rows(self) -> Iterator[Row]:
        for times in (1, 10):
            yield from self._growth(self._egfr_table(times), f"{self._experiments(300) * times * 2001:,} rows")

    def species(self) -> Iterator[Row]:
        for count in (15, 60):
            yield from self._growth(
                self.species_table(count), f"{count} species, {self._experiments(200) * 500:,} rows"
            )

    def species_table(self, count: int) -> Path:
        model = self._binding_network(count + count // 3)
        design = "--experiments", self._experiments(200), "--duration", 9.98, "--step", 0.02, "--epsilon", 1e-5
        return self._table(f"species{count}", model, "--observed", self._first(count), *design)

    def model(self) -> Iterator[Row]:
        for count in sorted({max(round(size * self.scale), 20) for size in (100, 500)}):
            cost = command("detect", self._binding_network(count), "--observed", self._first(15))
            yield f"`detect MODEL`, 15 of {count} species observed", cost

    def _growth(self, table: Path, size: str) -> Iterator[Row]:
        yield size, *(command("detect", "--data", table, "--method", method) for method in ("memory", "evidence"))

    def _ensemble(self, integrator: str, peer_name: str) -> Row:
        ours, peer = (case("ensemble", side, integrator, self.scale) for side in ("ours", "peer"))
        return f"{integrator} ensemble", ours, peer_name, peer

    def _experiments(self, full: int) -> int:
        return max(round(full * self.scale), 4)

    def _egfr_table(self, times: int = 1) -> Path:
        return self._table(f"egfr{times}", *EGFR, "--experiments", self._experiments(300) * times)

    def _table(self, name: str, *simulation: object) -> Path:
        path = self.folder / f"{name}.csv"
        if not path.exists():
            command("simulate", *simulation, "--out", path)
            case("store", path)
        return path

    def _binding_network(self, count: int) -> Path:
        """Each species is made, decays, and is the complex of two of the six before it."""
        draw = random.Random(0)
        lines = [f"S{k} = 1; -> S{k}; {draw.uniform(0.1, 0.3):.3f} - 0.2 * S{k}" for k in range(count)]
        for k in range(2, count):
            a, b = draw.sample(range(max(k - 6, 0), k), 2)
            on, off = draw.uniform(0.3, 1), draw.uniform(0.3, 1)
            lines.append(f"S{a} + S{b} -> S{k}; {on:.3f} * S{a} * S{b} - {off:.3f} * S{k}")
        path = self.folder / f"binding{count}.ant"
        path.write_text("\n".join(lines))
        return path

    @staticmethod
    def _first(count: int) -> str:
        return ",".join(f"S{k}" for k in range(count))


TABLES = {
    COMMANDS: ["help", "detect", "model"],
    COMPARISON: ["evidence", "memory", "langevin", "cvode", "gillespie"],
    GROWTH: ["rows", "species"],
}


def against(bench: Bench, other: Path) -> None:
    """The two checkouts take turns, so that a busy machine slows both alike."""
    works = {
        "`detect egfr`": (5, "detect", "egfr"),
        "`detect`, 60 species": (1, "detect", "--data", bench.species_table(60), "--method", "memory"),
    }
    print("\n| work | processor time | the other's | ratio |\n|---|---|---|---|")
    for name, (repeats, *arguments) in works.items():
        turns = [[processor_time(each, arguments) for each in (CHECKOUT, other)] for _ in range(repeats)]
        ours, theirs = map(statistics.median, zip(*turns, strict=True))
        print(f"| {name} | {ours:.1f} s | {theirs:.1f} s | {ours / theirs:.2f} |", flush=True)


def processor_time(checkout: Path, arguments: list[object]) -> float:
    before = os.times()
    line = [sys.executable, "-m", "sbml_boundary", *map(str, arguments)]
    subprocess.run(line, cwd=checkout, env=os.environ | {"PYTHONPATH": str(checkout)}, check=True, capture_output=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    known = [name for names in TABLES.values() for name in names]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", default=",".join(known), help=f"some of {', '.join(known)}")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the full workload")
    parser.add_argument("--against", type=Path, help="another checkout, to compare with in place of the rows")
    options = parser.parse_args()
    wanted = options.rows.split(",")
    if unknown := set(wanted) - set(known):
        parser.error(f"there is no row {', '.join(unknown)}")
    print(f"{os.cpu_count()} cores, Python {sys.version.split()[0]}, scale {options.scale:g}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.scale)
        if options.against:
            against(bench, options.against.resolve())
            return
        for headings, names in TABLES.items():
            if chosen := [name for name in names if name in wanted]:
                print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
                for row in (row for name in chosen for row in getattr(bench, name)()):
                    print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    main()
