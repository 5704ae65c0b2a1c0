import numpy as np
import pytest

from sbml_boundary.network.mathematics.expression import apply, symbol
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.report.text.formulas import formula


def test_a_saturating_law_has_only_the_brackets_that_it_needs():
    v, k, a = map(symbol, ["v", "k", "A"])
    assert formula(v * a / (k + a), {"v": 1.2345, "k": 2}) == "1.23 * A / (2 + A)"


@pytest.mark.parametrize("seed", range(30))
def test_the_text_computes_what_the_expression_does(seed):
    random, parts = np.random.default_rng(seed), [symbol(name) for name in "abc"]
    for _ in range(4):
        operation = random.choice(["add", "subtract", "multiply", "divide", "power"])
        parts.append(apply(str(operation), *random.permutation([parts[-1], random.choice(parts[:-1])])))
    point = dict(zip("abc", random.uniform(0.5, 1.5, 3), strict=True))
    with np.errstate(all="ignore"):
        computed = eval(formula(parts[-1], {}).replace("^", "**"), point.copy())
    assert computed == pytest.approx(Program([parts[-1]], "abc")(*point.values())[0], nan_ok=True)
