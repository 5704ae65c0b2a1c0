"""Write kinase_measurements.xlsx: simulated data from kinase.ant, kept as a laboratory might keep them."""

from pathlib import Path

import numpy as np
import openpyxl

import sbml_boundary as sb

runs = sb.simulate(Path(__file__).with_name("kinase.ant"), "S,K,SK,P", experiments=30, duration=4, step=0.1)
generator = np.random.default_rng(0)
book = openpyxl.Workbook()
sheet = book.active
sheet.append(["Kinase assay (simulated, with 1 % noise)"])
sheet.append([])
sheet.append(["Run", "Time (s)", "Substrate [nM]", "Kinase [nM]", "Complex [nM]", "pS [nM]", "Notes"])
for experiment, minutes, *values in runs.itertuples(index=False):
    readings = np.round(values * (1 + 0.01 * generator.standard_normal(len(values))), 4)
    cells = ["n.d." if generator.random() < 0.02 else reading for reading in readings]
    note = "fresh buffer" if minutes == 0 and experiment == "12" else None
    sheet.append([f"run {int(experiment) + 1}", round(60 * minutes), *cells, note])
book.save("kinase_measurements.xlsx")
