import math
from xml.etree import ElementTree

import antimony
import libsbml
import numpy as np
import pytest
import roadrunner

from sbml_boundary.errors import InputError
from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.mathematics.calculus import differentiate
from sbml_boundary.network.mathematics.expression import ONE, number, symbol, total
from sbml_boundary.network.mathematics.program import Program
from sbml_boundary.network.parsing.mathml import MathReader, write_math

FORMULAS = [
    *(f"{name}(x)" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sec", "csc", "cot", "sech", "coth")),
    *(f"{name}(x)" for name in ("arcsin", "arccos", "arctan", "arcsinh", "arctanh", "exp", "ln", "log10", "sqrt")),
    *("arccosh(y)", "arcsec(y)", "arccsc(y)", "arccoth(y)", "arccot(y)", "abs(x - y)", "x^y", "root(3, x * y)"),
    *("log(2, y)", "x / y - -x", "min(x, y, 1)", "max(x, y)", "floor(y) * x", "ceil(y) * x", "rem(-y, x)"),
    *("quotient(-y, x)", "piecewise(x, x > y, y^2, x < y, 3)", "piecewise(x, xor(x > 0, y > 0), 2 * x)", "pi * x"),
    *("piecewise(x, x != y && !(x >= y), 0)", "1.5e-3 * x + exponentiale", "factorial(4) * x"),
]


def read(formula):
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
    return MathReader({}).read(ElementTree.fromstring(text), "a test")


@pytest.fixture(scope="module")
def oracle():
    antimony.loadAntimonyString("x = 0.3; y = 1.7\n" + "\n".join(f"f{k} := {f}" for k, f in enumerate(FORMULAS)))
    return roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))


@pytest.mark.parametrize("formula", FORMULAS)
def test_value_slope_and_rewriting(formula, oracle):
    expression = read(formula)
    function = Program([expression], ["x", "y"])
    assert function(0.3, 1.7)[0] == pytest.approx(oracle[f"f{FORMULAS.index(formula)}"], rel=1e-12)

    (change,) = differentiate([expression], {"x": ONE, "y": number(2)})
    difference = (function(0.3 + 1e-6, 1.7 + 2e-6)[0] - function(0.3 - 1e-6, 1.7 - 2e-6)[0]) / 2e-6
    assert Program([change], ["x", "y"])(0.3, 1.7)[0] == pytest.approx(difference, rel=1e-6, abs=1e-8)

    assert MathReader({}).read(ElementTree.fromstring(write_math(expression)), "a test") is expression


def test_the_form_for_inner_loops_gives_the_same_values():
    program = Program([*map(read, FORMULAS), symbol("x"), number(2), read("x^y")], ["x", "y"])
    arguments, results = np.zeros((2, 5)), np.empty((len(program.results), 5))
    run = program.bind(list(arguments), results)
    arguments[:] = np.random.default_rng(0).uniform([[0.1], [1.1]], [[0.9], [3]], (2, 5))
    run()
    np.testing.assert_allclose(results, program.stacked(*arguments), rtol=1e-14)


def test_truth_values_add_up_as_numbers():
    assert Program([read("(x > 0) + (x > 1)")], ["x"])(np.array([-1.0, 0.5, 2]))[0].tolist() == [0, 1, 2]


def test_evaluation_never_raises():
    quotient, root = Program([read("1 / x"), read("(x - 1)^0.5")], ["x"])(0.0)
    assert quotient == math.inf and math.isnan(root)


def test_a_sum_far_deeper_than_the_recursion_limit():
    deep = total(number(k) * symbol("x") for k in range(5000))
    assert differentiate([deep], {"x": ONE})[0].value == sum(range(5000))


def test_rules_that_double_up_stay_small():
    document = libsbml.readSBMLFromString(load_network("A => ; r60").sbml)
    model = document.getModel()
    for k in range(61):
        (model.getParameter(f"r{k}") or model.createParameter()).setId(f"r{k}")
        rule = model.createAssignmentRule()
        rule.setVariable(f"r{k}")
        rule.setMath(libsbml.parseL3Formula(f"r{k - 1} + r{k - 1}" if k else "A"))
    kinetics = load_network(document).kinetics
    assert kinetics.program([kinetics.rate_of("A")])(1.0, 0.0) == [-(2.0**60)]


@pytest.mark.parametrize("body", ["<apply><divide/><cn>1</cn></apply>", "<cn>one</cn>", "<apply/>", "<vector/>"])
def test_malformed_mathematics_is_refused(body):
    with pytest.raises(InputError, match="formula of a test cannot be read"):
        MathReader({}).read(ElementTree.fromstring(f"<math>{body}</math>"), "a test")
