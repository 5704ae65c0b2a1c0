"""Run with the Python of an environment that holds sbml-boundary and no extras, outside the checkout."""

import json
import subprocess
import sys
from importlib.resources import files
from pathlib import Path


def run(*arguments):
    command = Path(sys.executable).with_name("sbml-boundary")
    return subprocess.run([command, *arguments], capture_output=True, text=True)


answer = run("detect", "egfr", "--json", "--sbml-out", "egfr.xml", "--report", "egfr.html")
assert answer.returncode == 0, answer.stderr
boundary = {species["id"] for species in json.loads(answer.stdout)["species"] if species["verdict"] == "boundary"}
assert boundary == {"RP", "Grb", "SOS", "GS"}, boundary
assert (files("sbml_boundary") / "py.typed").is_file()

Path("problem.yaml").write_text("format_version: 1\n")
refusal = run("detect", "--data", "problem.yaml")
assert refusal.returncode == 2 and 'pip install ".[petab]"' in refusal.stderr, refusal.stderr
print("The installed package finds the EGFR boundary.")
