"""What real experiments add to a right model: other constants in each subject, and drift in each series."""

from collections.abc import Callable

import libsbml
import numpy as np

from cases import accuracy_corpus as corpus


def rescaled(sbml: str, factor: Callable[[int], float]) -> str:
    """Each of `scalable_constants` times the factor for its position."""
    document = libsbml.readSBMLFromString(sbml)
    for position, parameter in enumerate(scalable_constants(document)):
        parameter.setValue(parameter.getValue() * factor(position))
    return libsbml.writeSBMLToString(document)


def scalable_constants(document: libsbml.SBMLDocument) -> list[libsbml.Parameter]:
    """All but exponents and thresholds, which neither vary nor are guessed by large factors."""
    expanded, options = document.clone(), libsbml.ConversionProperties()
    options.addOption("expandFunctionDefinitions", True)
    expanded.setApplicableValidators(0)
    expanded.convert(options)
    laws = [each.getKineticLaw() for each in expanded.getModel().getListOfReactions() if each.isSetKineticLaw()]
    kept = set().union(*(_in_exponents(each.getMath()) for each in (*laws, *expanded.getModel().getListOfRules())))
    return [
        each for each in corpus.parameters_of(document.getModel()) if each.isSetValue() and each.getId() not in kept
    ]


def one_rate_constant(sbml: str, rng: np.random.Generator) -> int:
    """The position of a random scalable constant that is not zero and stands in a rate law, if there is one."""
    document = libsbml.readSBMLFromString(sbml)
    laws = [each.getKineticLaw() for each in document.getModel().getListOfReactions() if each.isSetKineticLaw()]
    used = set().union(*(corpus.symbols(each.getMath()) for each in laws))
    found = [k for k, each in enumerate(scalable_constants(document)) if each.getValue() and each.getId() in used]
    return int(rng.choice(found or [0]))


def drift(form: str, shape: tuple[int, ...], times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Along the third axis, with a root mean square of about 1."""
    if form == "bleaching":  # a loss in proportion to time, at another pace in each series
        pace = np.sqrt(3) * rng.uniform(0.5, 1.5, (*shape[:2], 1, shape[3]))
        return -pace * (times / times[-1])[:, None]
    if form == "walk":
        return np.sqrt(2 / shape[2]) * rng.standard_normal(shape).cumsum(axis=2)
    place = np.linspace(0, 1, shape[2])
    correlation = np.exp(-0.5 * ((place[:, None] - place) / 0.3) ** 2) + 1e-9 * np.eye(shape[2])
    return np.einsum("tu,erus->erts", np.linalg.cholesky(correlation), rng.standard_normal(shape))


def _in_exponents(math: libsbml.ASTNode | None) -> set[str]:
    if math is None:
        return set()
    children = [math.getChild(k) for k in range(math.getNumChildren())]
    if math.isRelational() or math.getName() == "exp":
        return corpus.symbols(math)
    own = corpus.symbols(children[-1]) if math.getName() == "power" or math.getCharacter() == "^" else set()
    return own.union(*map(_in_exponents, children))
