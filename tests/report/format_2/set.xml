<?xml version="1.0" encoding="UTF-8"?>
<!-- Created by libAntimony version v3.3.0 with libSBML version 5.21.2. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="phosphorylation" id="phosphorylation" substanceUnits="substance" timeUnits="time_unit"><annotation><boundary:run xmlns:boundary="urn:sbml-boundary" format="2" version="0.2.0" command="audit" settings="{&quot;model&quot;: &quot;model.ant&quot;, &quot;observed&quot;: [&quot;S&quot;], &quot;data&quot;: [&quot;doses.xlsx&quot;], &quot;columns&quot;: null, &quot;inputs&quot;: null, &quot;method&quot;: &quot;fit&quot;, &quot;level&quot;: 0.05, &quot;min_effect&quot;: 0.01}"/></annotation>
    <listOfUnitDefinitions>
      <unitDefinition id="time_unit">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="1" multiplier="6"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="substance">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-9" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment sboTerm="SBO:0000410" id="default_compartment" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S" compartment="default_compartment" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"><notes><p xmlns="http://www.w3.org/1999/xhtml">sbml-boundary verdict: undetermined, that is, these data cannot tell; audit, effect 0% (0% to 55%). It is a suspect: at least one of K and S is on the boundary. Why: an input on any of K, S would explain the data. What would help: measure K by itself. This is unrelated to the boundaryCondition attribute.</p></notes><annotation><boundary:species xmlns:boundary="urn:sbml-boundary" format="2" verdict="undetermined" score="-2.070001440810322" effect="0.0" effect_low="0.0" effect_high="0.5493581913595992" p_value="1.0" reason="an input on any of K, S would explain the data" remedy="measure K by itself" measured="true" suspects="K S"/></annotation></species>
      <species id="P" compartment="default_compartment" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"><notes><p xmlns="http://www.w3.org/1999/xhtml">sbml-boundary verdict: undetermined, that is, these data cannot tell; audit, effect 0% (0% to 58%). Why: not measured, and no sign of a hidden input. What would help: measure it. This is unrelated to the boundaryCondition attribute.</p></notes><annotation><boundary:species xmlns:boundary="urn:sbml-boundary" format="2" verdict="undetermined" score="-3.674738783690494" effect="0.0" effect_low="0.0" effect_high="0.5751694870364606" p_value="1.0" reason="not measured, and no sign of a hidden input" remedy="measure it" measured="false"/></annotation></species>
      <species id="K" compartment="default_compartment" initialConcentration="4" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"><notes><p xmlns="http://www.w3.org/1999/xhtml">sbml-boundary verdict: undetermined, that is, these data cannot tell; audit, effect 100% (0% to 100%). It is a suspect: at least one of K and S is on the boundary. Why: an input on any of K, S would explain the data. What would help: measure K by itself. This is unrelated to the boundaryCondition attribute.</p></notes><annotation><boundary:species xmlns:boundary="urn:sbml-boundary" format="2" verdict="undetermined" score="2.070001440810322" effect="0.9997215429601192" effect_low="0.0" effect_high="0.9999603627270005" p_value="0.12618559989539296" reason="an input on any of K, S would explain the data" remedy="measure K by itself" measured="false" suspects="K S"/></annotation></species>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k_cat" value="0.05" constant="true"/>
      <parameter id="k_off" value="0.1" constant="true"/>
      <parameter id="k_deg" value="0.03" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="kinase" reversible="false">
        <listOfReactants>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="K"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_cat </ci>
              <ci> K </ci>
              <ci> S </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="phosphatase" reversible="false">
        <listOfReactants>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_off </ci>
              <ci> P </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="turnover" reversible="false">
        <listOfReactants>
          <speciesReference species="K" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_deg </ci>
              <ci> K </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
