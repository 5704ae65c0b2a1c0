"""How often does a constant's 95 % interval hold its true value, in curated models that are right?

Each is audited from rough constants, and again with the constants that the first run fitted.
"""

import warnings
from functools import partial

import libsbml
import numpy as np
import pandas as pd
from cases import accuracy_corpus as corpus
from cases import assays
from cases.lost_regulators import ASSAY, flattened, read_gaps
from cases.running import for_each, parser_for

import sbml_boundary as sb


def run_case(sbml: str, case: corpus.Case, seed: int) -> list[dict[str, object]]:
    document, rows = flattened(sbml), []
    document.expandInitialAssignments()
    truth = pd.Series({each.id: each.value for each in document.getModel().parameters if each.value > 0})
    sbml = libsbml.writeSBMLToString(document)
    data = assays.sample(sbml, case, ASSAY, seed).table
    document = libsbml.readSBMLFromString(assays.given_model(sbml, case, ASSAY, seed))
    for given in ("rough", "fitted"):
        with warnings.catch_warnings(action="ignore"):
            found = sb.audit(libsbml.writeSBMLToString(document), data=data, proposals=False, jobs=1).estimates
        found = found[(found.kind == "constant") & found.index.isin(truth.index)]
        held, sure = truth[found.index].between(found.low, found.high), found[found.identifiable == "yes"]
        rows.append({"given": given, "held": held.mean(), "width": np.log(sure.high / sure.low).median()})
        for name, value in found.estimate.items():
            document.getModel().getParameter(name).setValue(value)
    return rows


def main() -> None:
    options = parser_for(__doc__).parse_args()
    cases = list({gap.case.model: gap.case for gap in read_gaps()}.values())
    rows = pd.DataFrame(
        [row for each in for_each(partial(run_case, seed=options.seed), cases, options) for row in each]
    )
    for given, part in rows.groupby("given", sort=False):
        print(
            f"from {given} values: {len(part)} models, {part.held.mean():.2f} of the intervals hold the truth; "
            f"an identifiable constant's spans a factor of {np.exp(part.width.median()):.2f}"
        )


if __name__ == "__main__":
    main()
