"""How often `audit` has any suspect when nothing is hidden and the model is right, but for its values."""

from dataclasses import replace
from functools import partial

import pandas as pd
from cases import accuracy_corpus as corpus
from cases import assays
from cases.assays import Assay
from cases.running import for_each, parser_for, shown

import sbml_boundary as sb

MOST_SPECIES = 12  # whole models are larger than observed parts, and twenty experiments on them take long
SETTINGS = {
    "1": assays.ASSAYS["single"],
    "4": assays.ASSAYS["doses"],
    "20": Assay(20, 12, 2, 0.05),
    "outliers": Assay(4, 12, 2, 0.05, outliers=0.05),
    "log-normal": Assay(4, 12, 2, 0.2, log_normal=True),
    "unreplicated": Assay(4, 12, 1, 0.05, outliers=0.05),
    "blots": assays.ASSAYS["blots"],
    "subjects": assays.ASSAYS["subjects"],
    "one-varies": replace(assays.ASSAYS["subjects"], subjects=0.5, one_varies=True),
    "traces": assays.ASSAYS["traces"],
    "bleaching": replace(assays.ASSAYS["traces"], drift_form="bleaching"),
    "walk": replace(assays.ASSAYS["traces"], drift_form="walk"),
    "guesses": assays.ASSAYS["guesses"],
    "normalised": assays.ASSAYS["normalised"],
    "all": Assay(6, 24, 1, 0.05, outliers=0.05, guessed=30, subjects=0.2, drift=0.04, normalised=True),
}


def run_case(sbml: str, case: corpus.Case, assay: Assay, seed: int) -> dict[str, object]:
    data = assays.sample(sbml, case, assay, seed).table
    result = sb.audit(assays.given_model(sbml, case, assay, seed), data=data, proposals=False, jobs=1)
    return {"model": case.model, "suspects": result.suspects, "failed": result.table.score.isna().all()}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--name", action="store_true", help="name the models that have a suspect or no fit")
    options = parser.parse_args()
    cases = [assays.with_nothing_hidden(case) for case in corpus.read_cases() if len(case.reference) <= MOST_SPECIES]
    for name in options.settings:
        rows = pd.DataFrame(for_each(partial(run_case, assay=SETTINGS[name], seed=options.seed), cases, options))
        alarmed = rows.suspects.map(bool)
        shares = {"any suspect": alarmed.mean(), "not converged": rows.failed.mean()}
        print(f"{name:13}{len(rows)} models  {shown(shares)}", flush=True)
        for row in rows[alarmed | rows.failed].itertuples() if options.name else ():
            print(f"    {row.model}: {row.suspects or 'not converged'}", flush=True)


if __name__ == "__main__":
    main()
