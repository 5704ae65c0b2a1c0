"""Checked access to the elements and attributes of SBML's XML."""

from xml.etree.ElementTree import Element

from sbml_boundary.errors import InputError
from sbml_boundary.network.parsing.mathml import tag


def listed(parent: Element, container: str) -> list[Element]:
    """The items of a listOf... element."""
    lists = (child for child in parent if tag(child) == container)
    return [item for each in lists for item in each if tag(item) not in ("notes", "annotation")]


def formula_of(parent: Element) -> Element | None:
    return next((child for child in parent if tag(child) == "math" and len(child)), None)


def required(element: Element, attribute: str) -> str:
    if not (value := element.get(attribute)):
        raise InputError(f"{_describe(element)} lacks the attribute '{attribute}'. Correct the model.")
    return value


def quantity(element: Element, attribute: str, default: float) -> float:
    try:
        return float(element.get(attribute, default))
    except ValueError:
        raise InputError(
            f'{_describe(element)} has {attribute}="{element.get(attribute)}", which is no number. Correct the model.'
        ) from None


def flag(element: Element, attribute: str, default: bool = False) -> bool:
    value = element.get(attribute, str(default).lower()).strip()
    if value not in ("true", "false", "1", "0"):
        raise InputError(f'{_describe(element)} has {attribute}="{value}". Write "true" or "false" there.')
    return value in ("true", "1")


def _describe(element: Element) -> str:
    return f"The {tag(element)} '{element.get('id')}'" if element.get("id") else f"A <{tag(element)}> element"
