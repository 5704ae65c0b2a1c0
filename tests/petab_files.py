"""Writes small PEtab problems. A table is text with '|' between its cells."""

import yaml

from sbml_boundary.network.loading.sources import load_network


def write_problem(folder, model, version=1, **tables):
    (folder / "model.xml").write_text(load_network(model).sbml)
    tables = {"parameter": "parameterId"} | tables
    for name, text in tables.items():
        rows = ["\t".join(cell.strip() for cell in row.split("|")) for row in text.strip().splitlines()]
        (folder / f"{name}s.tsv").write_text("\n".join(rows) + "\n")
    files = {f"{name}_files": [f"{name}s.tsv"] for name in tables}
    if version == 1:
        parameters = {"parameter_file": files.pop("parameter_files")[0]}
        config = {"format_version": 1, **parameters, "problems": [files | {"sbml_files": ["model.xml"]}]}
    else:
        config = {
            "format_version": "2.0.0",
            "model_files": {"m": {"location": "model.xml", "language": "sbml"}},
        } | files
    (folder / "problem.yaml").write_text(yaml.safe_dump(config))
    return folder / "problem.yaml"
