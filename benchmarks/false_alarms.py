"""How often `audit` has any suspect when nothing is hidden and the model is right, but for its values.

Pieces are proposed only for suspects, so this also bounds how often one is proposed in vain.
"""

from __future__ import annotations

from functools import partial

import accuracy_corpus as corpus
import assays
import numpy as np
from assays import Assay
from running import for_each, parser_for, shown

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
}


def run_case(sbml: str, case: corpus.Case, assay: Assay, seed: int) -> tuple[bool, bool]:
    data = assays.sample(sbml, case, assay, seed).table
    result = sb.audit(assays.given_model(sbml, case, assay, seed), data=data, jobs=1)
    return bool(result.suspects), bool(result.table.score.isna().all())


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    options = parser.parse_args()
    cases = [assays.with_nothing_hidden(case) for case in corpus.read_cases() if len(case.reference) <= MOST_SPECIES]
    for name in options.settings:
        rows = np.array(for_each(partial(run_case, assay=SETTINGS[name], seed=options.seed), cases, options))
        shares = dict(zip(["any suspect", "not converged"], rows.mean(axis=0), strict=True))
        print(f"{name:13}{len(rows)} models  {shown(shares)}", flush=True)


if __name__ == "__main__":
    main()
