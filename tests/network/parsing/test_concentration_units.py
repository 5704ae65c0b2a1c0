"""The units of concentration that a model states, against libSBML's own arithmetic."""

import zipfile

import libsbml
import pytest

from sbml_boundary.network.loading.sources import load_network
from sbml_boundary.network.parsing.units import Concentration


@pytest.mark.parametrize(
    ("units", "wanted"),
    [
        ("", None),
        ("unit substance = 1e-9 mole;", Concentration("mole", 1e-9)),
        ("unit nM = 1e-9 mole / litre; c has litre; A has nM;", Concentration("mole", 1e-9)),
        ("unit substance = 1e-3 mole; unit volume = 1e-3 litre;", Concentration("mole", 1)),
        ("unit substance = mole; unit volume = metre^3;", Concentration("mole", 1e-3)),
        ("unit substance = 1e-6 gram;", Concentration("gram", 1e-6)),
        ("unit substance = dimensionless;", None),
    ],
)
def test_stated_units(units, wanted):
    found = load_network(f"model m; compartment c = 1; species A in c = 1; A -> ; A; {units} end").concentration_units
    assert ("A" in found) == (wanted is not None)
    if wanted:
        assert (found["A"].substance, found["A"].per_litre) == (wanted.substance, pytest.approx(wanted.per_litre))


def test_published_models_agree_with_libsbml_and_level_2_defaults_do_not_count(shared_data):
    compared = silent = 0
    with zipfile.ZipFile(shared_data / "biomodels.zip") as archive:
        for name in sorted(archive.namelist())[:150:10]:
            sbml = archive.read(name).decode()
            document = libsbml.readSBMLFromString(sbml)
            model, units = document.getModel(), load_network(sbml).concentration_units
            if not model.getNumUnitDefinitions():
                silent += 1
                assert not units
            for species in model.getListOfSpecies():
                if species.getId() in units and not species.getHasOnlySubstanceUnits():
                    in_si = libsbml.UnitDefinition.convertToSI(species.getDerivedUnitDefinition())
                    parts = in_si.getListOfUnits()  # which lives only as long as its owner
                    per_cubic_metre = 1.0
                    for part in parts:
                        per_cubic_metre *= (part.getMultiplier() * 10.0 ** part.getScale()) ** part.getExponent()
                    if any(part.isMole() for part in parts):
                        compared += 1
                        assert units[species.getId()].per_litre == pytest.approx(per_cubic_metre / 1000)
    assert compared > 10 and silent
