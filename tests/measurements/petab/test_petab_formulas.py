import random

import pytest

from sbml_boundary.errors import InputError
from sbml_boundary.measurements.petab.formulas import parse_formula
from sbml_boundary.network.mathematics.expression import with_values


def value(text):
    return with_values([parse_formula(text, "here")], {"a": 2.0, "b": 0.7})[0].value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a^2", -4),
        ("a^-1 * 4", 2),
        ("a^3^2", 512),
        ("a**3", 8),
        ("8 / a / 2 - 1 - 1", 0),
        ("log(8, a) + log2(4) + log10(1e3) + log(exp(1))", 9),
        ("piecewise(1, a < 1, 2, a < 3, 3)", 2),
        ("true || false && false", 0),
        ("!(a > 1) + sign(-a) + .5E1", 4),
        ("+".join(["a"] * 5000), 10_000),
    ],
    ids=lambda each: str(each)[:20],
)
def test_meaning(text, expected):
    assert value(text) == pytest.approx(expected)


def test_random_formulas_mean_what_the_petab_package_says():
    from petab.v1.math import sympify_petab

    rng = random.Random(0)

    def formula(depth):
        if not depth:
            return rng.choice(["a", "b", "1.5", "3"])
        form = rng.choice(
            ["{} + {}", "{} - {}", "{} * {}", "{} / a", "-{}", "({})", "abs({})^b", "max({}, {})", "sin({})"]
        )
        return form.format(formula(depth - 1), formula(rng.randrange(depth)))

    for text in (formula(4) for _ in range(40)):
        theirs = sympify_petab(text)
        expected = theirs.subs({each: {"a": 2.0, "b": 0.7}[each.name] for each in theirs.free_symbols})
        assert value(text) == pytest.approx(float(expected), abs=1e-12), text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a +", "ends too soon"),
        ("a b", "'b' is not expected"),
        ("0,5", "',' is not expected"),
        ("a.b", "'.' is not expected"),
        ("gamma(a)", "no function gamma"),
        ("sqrt(a, b)", "no function sqrt of 2"),
        ("piecewise(a, b)", "no function piecewise of 2"),
        ("(" * 200 + "a" + ")" * 200, "nested more than 100"),
        ("a+" * 60_000, "more than 100,000 characters"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=f"here.*{message}"):
        parse_formula(text, "here")
