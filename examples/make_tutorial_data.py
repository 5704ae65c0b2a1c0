"""Write doses.xlsx, the tutorial's simulated measurements.

They come from tutorial/model.ant with other constants, and with a complex of K and P that the model lacks.
"""

import antimony
import numpy as np
import openpyxl
import roadrunner

TRUTH = """
  species S = 10, P = 0, K = 4, KP = 0
  S => P; 0.08 * K * S
  P => S; 0.07 * P
  K => ; 0.02 * K
  K + P -> KP; 0.06 * K * P - 0.25 * KP
"""
DOSES = {"control": {}, "more kinase": {"K": 8}, "less substrate": {"S": 4}}  # nM at the start
MINUTES = [0, 1, 2, 4, 6, 10, 15, 20, 30, 45]
REPLICATES, NOISE, BACKGROUND = 2, 0.05, 0.03

antimony.loadAntimonyString(TRUTH)
runner = roadrunner.RoadRunner(antimony.getSBMLString())
generator = np.random.default_rng(0)
book = openpyxl.Workbook()
sheet = book.active
sheet.append(["experiment", "time (min)", "replicate", "S (nM)", "P (nM)", "K (nM)"])
for experiment, starts in DOSES.items():
    runner.reset()
    for species, amount in starts.items():
        runner[f"[{species}]"] = amount
    courses = np.array(runner.simulate(times=MINUTES, selections=["[S]", "[P]", "[K]"]))
    for replicate in range(1, REPLICATES + 1):
        readings = generator.normal(courses, np.hypot(NOISE * courses, BACKGROUND)).round(2)
        for minutes, row in zip(MINUTES, readings.tolist(), strict=True):
            sheet.append([experiment, minutes, replicate, *row])
book.save("doses.xlsx")
