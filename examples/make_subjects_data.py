"""Write subjects.csv, the simulated measurements of the tutorial's second part.

They come from tutorial/two_compartments.ant with other constants. Each subject has its own rate of elimination.
"""

from pathlib import Path

import antimony
import numpy as np
import pandas as pd
import roadrunner

CONSTANTS = {"k_in": 0.8, "k_out": 0.3}  # per hour
TYPICAL_KE, KE_VARIATION = 0.4, 0.25
HOURS = [0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 18, 24]
SUBJECTS, NOISE = 8, 0.06

antimony.loadAntimonyString((Path(__file__).parent / "tutorial" / "two_compartments.ant").read_text())
runner = roadrunner.RoadRunner(antimony.getSBMLString())
generator = np.random.default_rng(0)
deviations = generator.normal(size=SUBJECTS)
deviations = (deviations - deviations.mean()) / deviations.std()  # so that these few vary as much as is stated
subjects = []
for count, ke in enumerate(TYPICAL_KE * np.exp(KE_VARIATION * deviations), 1):
    runner.reset()
    for name, value in (CONSTANTS | {"ke": ke}).items():
        runner[name] = value
    course = np.array(runner.simulate(times=HOURS, selections=["[C]"]))[:, 0]
    readings = generator.normal(course, NOISE * course).round(3)
    subjects.append(pd.DataFrame({"subject": f"subject {count}", "time (h)": HOURS, "C (mg/L)": readings}))
pd.concat(subjects).to_csv("subjects.csv", index=False, lineterminator="\n")
