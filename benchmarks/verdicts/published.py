"""Score `audit` on real measurements: problems of the PEtab benchmark collection, whole and with one part cut out.

A cut removes a reaction, or an unmeasured species with the reactions that it drives. Its former partners are where
something outside the model now acts. The measurements are never changed.
published_cuts.jsonl lists the cuts.
"""

import argparse
import json
import resource
import shutil
import tempfile
import time
from pathlib import Path

import libsbml
import pandas as pd
from cases import accuracy_corpus as corpus
from cases.running import shown
from joblib import Parallel, delayed

import sbml_boundary as sb

CUTS = Path(__file__).with_name("published_cuts.jsonl")


def run(folder: Path, hidden: str | None, partners: list[str]) -> dict[str, object]:
    row = {"problem": folder.name, "hidden": hidden, "partners": partners, "suspects": [], "top": None, "species": 0}
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(folder, Path(scratch) / folder.name, copy_function=shutil.copyfile))
        copy.chmod(0o755)
        if hidden:
            document = libsbml.readSBMLFromFile(path := str(next(copy.glob("*.xml"))))
            corpus.remove_species(document.getModel(), {hidden})
            libsbml.writeSBMLToFile(document, path)
        started = time.perf_counter()
        try:
            result = sb.audit(data=next(copy.glob("*.yaml")), jobs=1)
            if len(scores := result.table.score.dropna()):
                row |= {"suspects": result.suspects, "top": scores.idxmax(), "species": len(scores)}
            outcome = result.suspects if len(scores) else "did not converge"
        except sb.InputError as refusal:
            outcome = refusal
    seconds = time.perf_counter() - started
    print(f"{folder.name}{f' without {hidden}' if hidden else ''}, {seconds:.0f} s: {outcome}", flush=True)
    return row | {"seconds": seconds, "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20}


def judged(cut: pd.Series, whole: pd.Series) -> dict[str, bool]:
    """Published models have real gaps, so the whole model's suspects are not held against a cut."""
    partners, known = set(cut.partners), {name for members in whole.suspects for name in members}
    sets = [set(members) for members in cut.suspects]
    return {
        "ranked first": cut.top in partners,
        "located": any(each & partners and len(each) <= max(3, cut.species / 2) for each in sets),
        "astray": any(not each & (partners | known) for each in sets),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", type=Path, help="a folder with a folder for each problem")
    parser.add_argument("--only", nargs="+", default=[""], help="the beginnings of problems' names")
    parser.add_argument("--every", type=int, default=1, help="take every Nth cut")
    parser.add_argument("--rows", type=Path, help="write a row for each run here, as CSV")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()

    folders = {
        path.name: path for path in sorted(options.problems.glob("*/")) if path.name.startswith((*options.only,))
    }
    cuts = [cut for line in CUTS.read_text().splitlines() if (cut := json.loads(line))["problem"] in folders]
    cuts = cuts[:: options.every]
    runs = [(folder, None, []) for folder in folders.values()]
    runs += [(folders[cut["problem"]], cut["hidden"], cut["partners"]) for cut in cuts]
    rows = pd.DataFrame(Parallel(options.jobs)(delayed(run)(*each) for each in runs))
    if options.rows:
        rows.to_csv(options.rows, index=False)
    whole = rows[rows.hidden.isna()].set_index("problem")
    figures = {
        "answered": whole.top.notna().mean(),
        "quiet": (whole.top.notna() & (whole.suspects.str.len() == 0)).mean(),
        **pd.DataFrame(judged(row, whole.loc[row.problem]) for _, row in rows[rows.hidden.notna()].iterrows()).mean(),
        "median seconds": whole.seconds.median(),
        "longest": whole.seconds.max(),
        "gigabytes": rows.gigabytes.max(),
    }
    print(f"{len(whole)} problems, {len(cuts)} cuts  {shown(figures)}")


if __name__ == "__main__":
    main()
