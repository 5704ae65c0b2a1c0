"""The same model has one canonical form, however it was arrived at."""

from sbml_boundary.inference.hypotheses.catalogue.entry import Entry
from sbml_boundary.inference.hypotheses.edits.amended import Amended, Place
from sbml_boundary.network.loading.sources import load_network

BASE = Amended(load_network("J: A -> B; k1 * A; B -> C; k2 * B; A = 1; B = 1; C = 1; k1 = 1; k2 = 1").kinetics)


def entry(*reactions, constants="k: 1, q: 1", **more):
    return Entry("any", "words", reactions, constants, **more)


DECAY, CONVERSION = entry("A -> ; k * A", constants="k: 1"), entry("A -> B; k * A", constants="k: 1")
POOL = entry("A -> H; k * A", "H -> A; q * H")
COMPLEX = entry("A + B -> H; k * A * B", "H -> A + B; q * H")
SLOWED = entry(constants="K: B", factor="1 / (1 + B / K)")


def form(*edits):
    model = BASE
    for each, letters in edits:
        place = Place(each, tuple(letters.items()))
        model = model.with_edits([*model.edits, model.edit_at(place, dict.fromkeys(each.units, (1.0, 1.0)))])
    return model.canonical


def test_the_order_of_edits_and_the_names_of_new_parts_do_not_matter():
    edits = (POOL, {"A": "A"}), (DECAY, {"A": "C"}), (COMPLEX, {"A": "B", "B": "C"})
    assert form(*edits) == form(*edits[::-1]) == form(edits[1], edits[2], edits[0])


def test_the_order_of_two_factors_on_one_reaction_does_not_matter():
    by_b, by_c = ((SLOWED, {"R": "J", "B": name}) for name in "BC")
    assert form(by_b, by_c) == form(by_c, by_b)


def test_the_order_of_binding_partners_does_not_matter():
    assert form((COMPLEX, {"A": "A", "B": "C"})) == form((COMPLEX, {"A": "C", "B": "A"}))


def test_one_entry_is_the_same_as_two_that_add_up_to_it():
    both_ways = entry("A -> B; k * A", "B -> A; q * B")
    there, back = (CONVERSION, {"A": "A", "B": "C"}), (CONVERSION, {"A": "C", "B": "A"})
    assert form((both_ways, {"A": "A", "B": "C"})) == form(there, back)


def test_a_reversed_reaction_is_the_conversion_back():
    backwards = entry("products -> reactants; k * products", constants="k: 1")
    assert form((backwards, {"R": "J"})) == form((CONVERSION, {"A": "B", "B": "A"}))


def test_different_models_have_different_forms():
    pools = (POOL, {"A": "A"}), (POOL, {"A": "B"})
    models = [
        [],
        [(DECAY, {"A": "A"})],
        [(DECAY, {"A": "B"})],
        [(entry("A -> ; k * A / (q + A)"), {"A": "A"})],
        [(CONVERSION, {"A": "A", "B": "C"})],
        [(CONVERSION, {"A": "C", "B": "A"})],
        [(SLOWED, {"R": "J", "B": "B"})],
        [(SLOWED, {"R": "J", "B": "C"})],
        [(POOL, {"A": "A"})],
        [(entry(*POOL.reactions, counted="A"), {"A": "A"})],
        [(entry(*POOL.reactions, constants="k: 1, q: 1, H0: A", starts="H: H0"), {"A": "A"})],
        [*pools, (DECAY, {"A": "hidden_1"})],
        [*pools, (DECAY, {"A": "hidden_2"})],
    ]
    assert len({form(*edits) for edits in models}) == len(models)
