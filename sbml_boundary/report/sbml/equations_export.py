"""The recovered reactions as a model that can be simulated."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import libsbml

from sbml_boundary.common.files import PathLike, write_whole
from sbml_boundary.errors import InputError
from sbml_boundary.inference.equations.reactions import Reaction, implied_reactions
from sbml_boundary.inference.equations.recovery import Recovery
from sbml_boundary.report.sbml.antimony_text import to_antimony
from sbml_boundary.report.text.equations import equation_notes
from sbml_boundary.report.text.wording import printable

_ANTIMONY_SUFFIXES = (".ant", ".antimony", ".txt")
_MATHEMATICS = {"time", "pi", "true", "false", "inf", "infinity", "nan", "notanumber", "exponentiale", "avogadro"}


def write_reactions(recovery: Recovery, path: PathLike) -> None:
    """As Antimony if the name ends in .ant, .antimony or .txt, and else as SBML."""
    sbml = reactions_to_sbml(recovery)
    write_whole(path, to_antimony(sbml) if Path(path).suffix.lower() in _ANTIMONY_SUFFIXES else sbml)


def reactions_to_sbml(recovery: Recovery) -> str:
    reactions = implied_reactions(recovery.equations)[0]
    if not reactions:
        raise InputError(
            "No reactions were recovered: they come from the equations of interior species, and these data give none. "
            "The verdicts' remedies say what is needed."
        )
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    ids = _Ids(recovery.starts)
    model.setId(ids.fresh("recovered"))
    _set_note(model, " ".join(["Reactions inferred from time courses by sbml-boundary.", *equation_notes(recovery)]))
    compartment = _set(model.createCompartment(), Id=ids.fresh("cell"), Size=1.0, SpatialDimensions=3, Constant=True)
    doubts = {equation.species: equation.doubt for equation in recovery.equations}
    for name, start in recovery.starts.items():
        if name not in doubts:
            element = _parameter(model, ids[name], start, "A known input, at its first value.")
        else:
            element = _set(model.createSpecies(), Id=ids[name], Compartment=compartment.getId(), Constant=False)
            _set(element, InitialConcentration=max(start, 0.0), HasOnlySubstanceUnits=False, BoundaryCondition=False)
            if doubts[name]:
                _set_note(element, f"Unreliable ({doubts[name]}): some of its reactions may be missing.")
        if ids[name] != name:
            element.setName(printable(name))
    for number, reaction in enumerate(reactions, start=1):
        _add_reaction(model, reaction, number, ids)
    return libsbml.writeSBMLToString(document)


class _Ids(dict[str, str]):
    """Valid and distinct SBML ids for columns' names. A name that is valid already keeps itself."""

    def __init__(self, names: Iterable[str]) -> None:
        names = list(names)
        super().__init__({name: name for name in names if _valid(name) == name})
        self._taken = set(self)
        self.update({name: self.fresh(name) for name in names if name not in self})

    def fresh(self, wanted: str) -> str:
        candidate = _valid(wanted)
        while candidate in self._taken:
            candidate += "_"
        self._taken.add(candidate)
        return candidate


def _valid(name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return f"_{plain}" if not plain or plain[0].isdigit() or plain.lower() in _MATHEMATICS else plain


def _add_reaction(model: Any, reaction: Reaction, number: int, ids: _Ids) -> None:
    element = _set(model.createReaction(), Id=ids.fresh(f"reaction_{number}"), Reversible=False)
    for create, names in ((element.createReactant, reaction.reactants), (element.createProduct, reaction.products)):
        for name, count in Counter(names).items():
            _set(create(), Species=ids[name], Stoichiometry=count, Constant=True)
    if reaction.products_guessed:
        _set_note(element, "The products are guessed.")
    term = reaction.term
    constant = _parameter(
        model, ids.fresh(f"k{number}"), reaction.constant, f"Standard deviation {reaction.error:.2g}."
    )
    formula = " * ".join([model.getCompartment(0).getId(), constant.getId(), *(ids[name] for name in term.factors)])
    if term.saturates_in:
        half = _parameter(model, ids.fresh(f"Km{number}"), term.half_saturation, "Half-saturation constant.")
        formula += f" / ({half.getId()} + {ids[term.saturates_in]})"
    element.createKineticLaw().setMath(libsbml.parseL3Formula(formula))


def _parameter(model: Any, name: str, value: float, note: str) -> Any:
    parameter = _set(model.createParameter(), Id=name, Value=float(f"{value:.7g}"), Constant=True)
    _set_note(parameter, note)
    return parameter


def _set(element: Any, **attributes: Any) -> Any:
    for attribute, value in attributes.items():
        getattr(element, f"set{attribute}")(value)
    return element


def _set_note(element: Any, note: str) -> None:
    element.setNotes(f'<p xmlns="http://www.w3.org/1999/xhtml">{escape(printable(note))}</p>')
