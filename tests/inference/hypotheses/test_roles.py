"""The traits by which the prior finds a model's likely places for a regulator."""

import pytest

from sbml_boundary.inference.hypotheses.edits.amended import Amended
from sbml_boundary.inference.hypotheses.edits.roles import Roles
from sbml_boundary.network.loading.sources import load_network

MODEL = """
on: K -> pK; a * K * dose; off: pK -> K; pK; bind: pK + S -> C; pK * S - C; source: -> S; 1
make: -> F; pK; drop: F -> ; F
K = 1; pK = 0; S = 1; C = 0; F = 0; dose = 1; a = 1
"""


@pytest.fixture(params=[["dose"], ["dose", "K"]], ids=["an input", "a species as an input"])
def roles(request):
    model = Amended(load_network(MODEL).kinetics)
    laws = {name: model.rate_of(step).symbols for name, step in model.steps.items()}
    return Roles(model.steps, laws, [*model.given.state, *request.param])


def test_the_traits_of_reactions(roles):
    assert {name: roles.of_a_reaction(name, slows=True) for name in ("on", "off", "bind", "source", "make")} == {
        "on": ["regulated", "regulated, and slowed"],
        "off": [],
        "bind": ["binding"],
        "source": ["a steady source"],
        "make": ["regulated", "regulated, and slowed"],
    }


def test_the_traits_of_regulators(roles):
    assert roles.of_a_regulator("F", ["K", "pK"]) == ["a dead end"]
    assert roles.of_a_regulator("pK", ["F"]) == ["a regulator"]
    assert roles.of_a_regulator("C", ["K", "pK"]) == ["of the family"]
