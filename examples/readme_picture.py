"""Draw the EGFR network with its verdicts. The README's copy is docs/images/egfr.png."""

import sbml_boundary as sb

figure = sb.detect("egfr").plot_network()
figure.set_size_inches(7.5, 4.8)
figure.savefig("egfr.png", dpi=100)
