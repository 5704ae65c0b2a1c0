"""From Antimony in Tellurium to verdicts, and back to annotated Antimony. Needs the tellurium extra."""

from pathlib import Path

import tellurium as te

import sbml_boundary as sb

runner = te.loada(Path(__file__).with_name("kinase.ant").read_text())
observed = ["S", "K", "SK", "P"]

result = sb.detect(runner, observed)
print(result)
Path("annotated.ant").write_text(result.to_antimony(), encoding="utf-8")

runner.k_on = runner.k_off = 0  # the object's current values count
print("\nWithout the inhibitor, the boundary is", sb.detect(runner, observed).boundary)
