"""The flags and the loop that the fit test's benchmarks share."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path

from joblib import Parallel, delayed

from cases import accuracy_corpus as corpus


def plain_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--every", type=int, default=1, help="take every Nth case")
    parser.add_argument("--seed", type=int, default=1, help="the tests were developed on 0")
    parser.add_argument("--jobs", type=int, default=2)
    return parser


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = plain_parser(description)
    parser.add_argument("models", type=Path, help="a folder or a zip file of curated BioModels")
    return parser


def for_each[Row](
    run: Callable[[str, corpus.Case], Row], cases: Sequence[corpus.Case], options: argparse.Namespace
) -> list[Row]:
    """`run` gets a model's SBML and its case. Models that are absent are skipped."""
    present = [(sbml, case) for case in cases[:: options.every] if (sbml := corpus.read_model(options.models, case))]
    if not present:
        raise SystemExit(f"{options.models} holds none of the models that the cases name")
    return Parallel(options.jobs)(delayed(run)(*each) for each in present)


def shown(figures: dict[str, float]) -> str:
    return "  ".join(f"{name} {value:.3f}" for name, value in figures.items())
