"""A model and time courses from COPASI in, and verdicts back into COPASI. Needs copasi-basico."""

from pathlib import Path

import basico
import numpy as np

import sbml_boundary as sb

# COPASI keeps its own idea of the current folder, so it gets whole paths.
model, courses, annotated = (Path(name).resolve() for name in ("kinase.xml", "courses.txt", "annotated.xml"))

# The kinase of kinase.ant, with its inhibitor I, built in COPASI.
basico.new_model(name="kinase")
for name, scheme in {"binding": "S + K = SK", "phosphorylation": "SK -> P + K", "inhibition": "K + I = KI"}.items():
    basico.add_reaction(name, scheme)
basico.save_model(str(model), type="sbml")

# Thirty time courses from random starts, which COPASI appends to one report file.
courses.unlink(missing_ok=True)
basico.add_report("course", task=basico.T.TIME_COURSE, table=["Time", "[S]", "[K]", "[SK]", "[P]"], precision=12)
basico.assign_report("course", task=basico.T.TIME_COURSE, filename=str(courses), append=True, confirm_overwrite=False)
random = np.random.default_rng(0)
for _ in range(30):
    for species in basico.get_species().index:
        basico.set_species(species, exact=True, initial_concentration=random.uniform(0.5, 2))
    basico.run_time_course(duration=10, intervals=100)

result = sb.detect(model, data=courses, sbml_out=annotated)
print(result)

basico.load_model(str(annotated))
print("\nCOPASI's notes on K:", basico.get_notes(name="K"))
