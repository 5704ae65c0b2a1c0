"""Time a whole `audit` against one Levenberg-Marquardt fit in COPASI, and against itself as experiments are added.

COPASI estimates the same constants from the same values, within a hundredfold, and starts each experiment at its first
readings. Both run on one core, one after the other.
"""

import tempfile
import time
from dataclasses import replace
from functools import partial

import basico
import COPASI
import numpy as np
import pandas as pd
from cases import accuracy_corpus as corpus
from cases import assays
from cases.running import for_each, parser_for, shown

import sbml_boundary as sb

DOSES = assays.ASSAYS["doses"]
COUNTS = (4, 10, 20, 40)


def audit_seconds(model: str, data: pd.DataFrame) -> float:
    started = time.process_time()
    sb.audit(model, data=data, proposals=False, jobs=1)
    return time.process_time() - started


def copasi_seconds(model: str, data: pd.DataFrame) -> float:
    """NaN if COPASI cannot read the model, or has nothing to estimate."""
    try:
        loaded = basico.load_model_from_string(model)
    except COPASI.CCopasiException:
        return np.nan
    names = basico.get_species().reset_index().set_index("sbml_id").display_name
    species = list(data.columns[3:])
    with tempfile.TemporaryDirectory() as scratch:
        for label, run in data.groupby("experiment"):
            table = run.sort_values("time")[["time", *species]].set_axis(
                ["Time", *(f"[{names[s]}]" for s in species)], axis=1
            )
            starts = {f"[{names[s]}]_0": run[s][run.time == 0].mean().clip(0) for s in species}
            basico.add_experiment(f"run{label}", table.assign(**starts), data_dir=scratch)
        constants = basico.get_fit_item_template(include_local=True, include_global=True)
        basico.set_fit_parameters(
            [
                {**each, "lower": each["start"] / 100, "upper": each["start"] * 100}
                for each in constants
                if each["start"] > 0
            ]
        )
        started = time.process_time()
        basico.run_parameter_estimation(method="Levenberg - Marquardt")
        seconds = time.process_time() - started
        evaluations = basico.get_fit_statistic()["f_evals"]
    basico.remove_datamodel(loaded)
    return seconds if evaluations > 1 else np.nan


def against_copasi(sbml: str, case: corpus.Case, seed: int) -> tuple[float, float]:
    model, data = assays.given_model(sbml, case, DOSES, seed), assays.sample(sbml, case, DOSES, seed).table
    return audit_seconds(model, data), copasi_seconds(model, data)


def with_more_experiments(sbml: str, case: corpus.Case, seed: int) -> list[float]:
    model = assays.given_model(sbml, case, DOSES, seed)
    return [audit_seconds(model, assays.sample(sbml, case, replace(DOSES, experiments=n), seed).table) for n in COUNTS]


def main() -> None:
    parser = parser_for(__doc__)
    parser.set_defaults(every=6, jobs=1)
    options = parser.parse_args()
    sb.audit  # noqa: B018  # imports, which neither side is charged for
    pairs = pd.DataFrame(for_each(partial(against_copasi, seed=options.seed), corpus.read_cases(), options)).dropna()
    ours, theirs = pairs[0], pairs[1]
    figures = {"audit": ours.median(), "COPASI": theirs.median(), "ratio": (ours / theirs).median()}
    print(
        f"{len(pairs)} models  medians: {shown(figures)}  ratio of the sums {ours.sum() / theirs.sum():.3f}", flush=True
    )
    growth = np.array(for_each(partial(with_more_experiments, seed=options.seed), corpus.read_cases()[::2], options))
    ratios = np.median(growth / growth[:, :1], axis=0)
    figures = dict(zip(map(str, COUNTS), ratios, strict=True))
    print(f"{len(growth)} models  time over that of {COUNTS[0]} experiments: {shown(figures)}")


if __name__ == "__main__":
    main()
