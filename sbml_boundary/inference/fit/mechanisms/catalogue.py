"""The mechanisms that are tried: the textbook edits of enzyme kinetics, signalling and pharmacokinetics.

Each name of a mechanism has the same prior chance. That is shared alike among its entries, and then among the places
where an entry applies. `splitting.py` adds the entries that cut a reaction into elementary steps.
"""

from __future__ import annotations

from sbml_boundary.inference.fit.mechanisms.entry import TAKEN_OVER, Entry

_RATE = "k: 1 / time"
_TWO_RATES = "k: 1 / time, q: 1 / time"
_BINDING = "k: 1 / (B * time), q: 1 / time"
_SOME = "H: H0"

REACTIONS = (
    Entry("decay", "{A} is removed", ("A -> ; k * A",), _RATE),
    Entry("decay", "{A} is removed, at a rate that saturates", ("A -> ; k * A / (K + A)",), "k: A / time, K: A"),
    Entry("decay", "{A} is removed in pairs", ("2 A -> ; k * A^2",), "k: 1 / (A * time)"),
    Entry("production", "{A} is made at a steady rate", ("-> A; k",), "k: A / time"),
    Entry(
        "production", "{A} turns over: it is made and removed", ("-> A; k", "A -> ; q * A"), "k: A / time, q: 1 / time"
    ),
    Entry("production", "{A} multiplies", ("-> A; k * A",), _RATE),
    Entry("conversion", "{A} turns into {B}", ("A -> B; k * A",), _RATE, where="balanced"),
    Entry(
        "conversion",
        "{R} also runs backwards",
        ("products -> reactants; k * products",),
        "k: v / products",
        where="one way",
    ),
    Entry(
        "conversion", "{A} and {B} turn into each other", ("A -> B; k * A", "B -> A; q * B"), _TWO_RATES, where="A < B"
    ),
    Entry(
        "conversion", "{A} turns into {B}, at a rate that saturates", ("A -> B; k * A / (K + A)",), "k: A / time, K: A"
    ),
    Entry("conversion", "{C} splits into {A} and {B}", ("C -> A + B; k * C",), _RATE, where="A < B"),
    Entry("conversion", "{R} also gives {A}", (), "", scheme="reactants -> products + A", where="A outside"),
    Entry("binding", "{A} and {B} react to give {C}", ("A + B -> C; k * A * B",), "k: 1 / (B * time)", where="A < B"),
    Entry(
        "binding",
        "{A} and {B} bind reversibly to give {C}",
        ("A + B -> C; k * A * B", "C -> A + B; q * C"),
        _BINDING,
        where="A < B",
    ),
    Entry("binding", "{A} and {B} remove each other", ("A + B -> ; k * A * B",), "k: 1 / (B * time)", where="A < B"),
    Entry("catalysis", "{A} is removed with the help of {B}", ("A -> ; k * A * B",), "k: 1 / (B * time)"),
    Entry("catalysis", "{A} is made with the help of {B}", ("-> A; k * B",), "k: A / (B * time)"),
    Entry("catalysis", "{A} turns into {C} with the help of {B}", ("A -> C; k * A * B",), "k: 1 / (B * time)"),
    Entry("catalysis", "{B} speeds up {R}", (), "K: B", factor="1 + B / K"),
    Entry(
        "catalysis",
        "{B} switches on the making of {A}",
        ("-> A; k * B^2 / (K^2 + B^2)",),
        "k: A / time, K: B",
    ),
    Entry("inhibition", "{B} slows {R}", (), "K: B", factor="1 / (1 + B / K)", where="B no reactant, B no product"),
    Entry("inhibition", "{R} is inhibited by its product {B}", (), "K: B", factor="1 / (1 + B / K)", where="B product"),
    Entry(
        "inhibition", "{R} saturates in {B} (Michaelis-Menten)", (), "K: B", factor="1 / (1 + B / K)", where="B in law"
    ),
    Entry("inhibition", "{R} is sigmoid in {B} (Hill)", (), "K: B", factor="B / K / (1 + (B / K)^2)", where="B in law"),
    Entry("inhibition", "much {B} shuts {R} off", (), "K: B", factor="1 / (1 + (B / K)^2)"),
    Entry("inhibition", "{A} is made, held back by {B}", ("-> A; k / (1 + B / K)",), "k: A / time, K: B"),
)

SPECIES = (
    Entry(
        "intermediate",
        "{R} passes through one unmeasured species",
        ("H -> products; k * H",),
        _RATE,
        scheme="reactants -> H",
        where="forward, has products",
    ),
    Entry(
        "intermediate",
        "{R} passes through one unmeasured species, which is there from the start",
        ("H -> products; k * H",),
        "k: 1 / time, H0: v * time",
        _SOME,
        scheme="reactants -> H",
        where="forward, has products",
    ),
    Entry(
        "intermediate",
        "{A} also reaches {B} by way of one unmeasured species",
        ("A -> H; k * A", "H -> B; q * H"),
        _TWO_RATES,
        where="balanced",
    ),
    Entry(
        "intermediate",
        "{A} turns into one unmeasured end product, which counts in the readings of {B}",
        ("A -> H; k * A",),
        _RATE,
        counted="B",
    ),
    Entry(
        "intermediate",
        "{R} also gives one unmeasured species, which turns into {A}",
        ("H -> A; k * H",),
        "k: 1 / time, H0: v * time",
        _SOME,
        scheme="reactants -> products + H",
        where="forward",
    ),
    Entry(
        "delay",
        "{R} passes through a chain of unmeasured steps",
        ("H -> G; k * H", "G -> F; k * G", "F -> products; k * F"),
        "k: 3 / time",
        scheme="reactants -> H",
        where="forward, has products",
    ),
    Entry(
        "delay",
        "{B} acts on {R} with a lag, through one unmeasured species",
        ("-> H; k * B", "H -> ; k * H"),
        "k: 1 / time, H0: B",
        _SOME,
        delayed=True,
        where="B in law, B no reactant",
    ),
    Entry(
        "reservoir",
        "{A} exchanges with one unmeasured pool, which starts empty",
        ("A -> H; k * A", "H -> A; q * H"),
        _TWO_RATES,
    ),
    Entry(
        "reservoir",
        "{A} exchanges with one unmeasured pool, which counts in its readings",
        ("A -> H; k * A", "H -> A; q * H"),
        _TWO_RATES,
        counted="A",
    ),
    Entry(
        "reservoir",
        "{A} exchanges with one unmeasured pool",
        ("A -> H; k * A", "H -> A; q * H"),
        f"{_TWO_RATES}, H0: A",
        _SOME,
    ),
    Entry(
        "reservoir",
        "{A} and {B} exchange with one unmeasured pool",
        ("A -> H; k * A", "H -> A; q * H", "B -> H; r * B", "H -> B; s * H"),
        f"{_TWO_RATES}, r: 1 / time, s: 1 / time, H0: A",
        _SOME,
        where="A < B",
    ),
    Entry(
        "precursor",
        "one unmeasured store, which starts full, turns into {A}",
        ("H -> A; k * H",),
        "H0: A, k: 1 / time",
        _SOME,
    ),
    Entry(
        "precursor",
        "what the model starts as {A} is first in one unmeasured depot, and enters from there",
        ("H -> A; k * H",),
        _RATE,
        f"H: {TAKEN_OVER}",
        where="A has a given start",
    ),
    Entry(
        "complex",
        "{A} and {B} bind, and form one unmeasured species, which gives them back",
        ("A + B -> H; k * A * B", "H -> A + B; q * H"),
        f"{_BINDING}, H0: A / 5",
        _SOME,
        where="A < B",
    ),
    Entry(
        "complex",
        "{B} binds {A} in one unmeasured species, and releases it as {C}",
        ("A + B -> H; k * A * B", "H -> A + B; q * H", "H -> B + C; r * H"),
        f"{_BINDING}, r: 1 / time, H0: B / 5",
        _SOME,
    ),
    Entry(
        "complex",
        "{A} and {B} bind in one unmeasured species, which turns into {C}",
        ("A + B -> H; k * A * B", "H -> A + B; q * H", "H -> C; r * H"),
        f"{_BINDING}, r: 1 / time, H0: A / 5",
        _SOME,
        where="A < B",
    ),
    Entry(
        "complex",
        "{A} forms one unmeasured dimer",
        ("2 A -> H; k * A^2", "H -> 2 A; q * H"),
        "k: 1 / (A * time), q: 1 / time, H0: A / 5",
        _SOME,
    ),
    Entry(
        "ligand",
        "one unmeasured species binds {A} to give {C}",
        ("A + H -> C; k * A * H", "C -> A + H; q * C"),
        "k: 1 / (C * time), q: 1 / time, H0: C",
        _SOME,
    ),
    Entry(
        "ligand",
        "{A} binds to a limited number of unmeasured sites",
        ("A -> H; k * A * (T - H)", "H -> A; q * H"),
        "T: A, k: 1 / (A * time), q: 1 / time",
    ),
    Entry(
        "ligand", "{A} uses up one unmeasured reactant", ("A + H -> ; k * A * H",), "H0: A, k: 1 / (A * time)", _SOME
    ),
    Entry("enzyme", "the unmeasured catalyst of {R} loses its activity", ("H -> ; k * H",), _RATE, "H: 1", factor="H"),
    Entry(
        "enzyme", "the unmeasured catalyst of {R} is slowly activated", ("-> H; k", "H -> ; k * H"), _RATE, factor="H"
    ),
    Entry(
        "enzyme",
        "the unmeasured catalyst of {R} slowly settles to another activity",
        ("-> H; k", "H -> ; k * H"),
        "H0: 1, k: 1 / time",
        _SOME,
        factor="H",
    ),
    Entry(
        "enzyme",
        "{B} gives rise to one unmeasured species, which makes {A}",
        ("-> H; q * B", "H -> ; q * H", "-> A; k * H"),
        "k: A / (B * time), q: 1 / time, H0: B",
        _SOME,
    ),
    Entry(
        "enzyme",
        "{B} gives rise to one unmeasured species, which turns {A} into {C}",
        ("-> H; q * B", "H -> ; q * H", "A -> C; k * A * H"),
        "k: 1 / (B * time), q: 1 / time, H0: B",
        _SOME,
    ),
    Entry(
        "inhibitor",
        "{A} induces one unmeasured species, which removes it",
        ("-> H; q * A", "H -> ; q * H", "A -> ; k * A * H"),
        "k: 1 / (A * time), q: 1 / time, H0: A / 5",
        _SOME,
    ),
    Entry(
        "inhibitor",
        "{B} induces one unmeasured species, which removes {A}",
        ("-> H; q * B", "H -> ; q * H", "A -> ; k * A * H"),
        "k: 1 / (B * time), q: 1 / time, H0: B",
        _SOME,
    ),
    Entry(
        "inhibitor",
        "{B} induces one unmeasured species, which slows {R}",
        ("-> H; q * B", "H -> ; q * H"),
        "K: B, q: 1 / time",
        factor="1 / (1 + H / K)",
    ),
    Entry(
        "inhibitor",
        "one unmeasured competitor grows by itself, and removes {A}",
        ("-> H; q * H * (1 - H)", "A -> ; k * A * H"),
        "k: 1 / time, q: 3 / time, H0: 0.03",
        _SOME,
    ),
)

CATALOGUE = (*REACTIONS, *SPECIES)
