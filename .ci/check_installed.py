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

assert run("examples").returncode == 0
answer = run("audit", "model.ant", "--data", "doses.xlsx", "--json", "--report", "a.html", "--completed-out", "a.xml")
assert answer.returncode == 0, answer.stderr
assert sorted(json.loads(answer.stdout)["suspects"]) == [["K"], ["P"]], answer.stdout

print("The installed package finds the EGFR boundary, and the gap in the tutorial's model.")
