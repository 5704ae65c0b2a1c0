#!/bin/sh
# The main job from the shell. It writes its files into the current folder.
set -e
model="$(dirname "$0")/kinase.ant"

# From a model to verdicts, an annotated model and a report.
sbml-boundary detect "$model" --observed S,K,SK,P --sbml-out annotated.xml --report report.html

# The same question from time courses alone, as an experimentalist would ask it.
sbml-boundary simulate "$model" --observed S,K,SK,P --out runs.csv
sbml-boundary detect --data runs.csv --json > verdicts.json
