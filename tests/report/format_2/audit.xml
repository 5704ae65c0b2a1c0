<?xml version="1.0" encoding="UTF-8"?>
<!-- Created by libAntimony version v3.3.0 with libSBML version 5.21.2. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="phosphorylation" id="phosphorylation" substanceUnits="substance" timeUnits="time_unit"><annotation><boundary:run xmlns:boundary="urn:sbml-boundary" format="2" version="0.2.0" command="audit" settings="{&quot;model&quot;: &quot;model.ant&quot;, &quot;observed&quot;: null, &quot;data&quot;: [&quot;doses.xlsx&quot;], &quot;columns&quot;: null, &quot;inputs&quot;: null, &quot;method&quot;: &quot;fit&quot;, &quot;level&quot;: 0.05, &quot;min_effect&quot;: 0.01}"/></annotation>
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
      <species id="S" compartment="default_compartment" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"><notes><p xmlns="http://www.w3.org/1999/xhtml">sbml-boundary verdict: undetermined, that is, these data cannot tell; audit, effect 0% (0% to 22%). Why: no sign of a hidden input, but a small one is not ruled out. What would help: cut the noise about 10-fold, or choose a larger --min-effect. This is unrelated to the boundaryCondition attribute.</p></notes><annotation><boundary:species xmlns:boundary="urn:sbml-boundary" format="2" verdict="undetermined" score="-9.844794797669845" effect="0.0" effect_low="0.0" effect_high="0.21898926822001846" p_value="1.0" reason="no sign of a hidden input, but a small one is not ruled out" remedy="cut the noise about 10-fold, or choose a larger --min-effect" measured="true"/></annotation></species>
      <species id="P" compartment="default_compartment" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"><notes><p xmlns="http://www.w3.org/1999/xhtml">sbml-boundary verdict: boundary, that is, something that the model lacks acts on it; audit, effect 25% (10% to 33%). This is unrelated to the boundaryCondition attribute.</p></notes><annotation><boundary:species xmlns:boundary="urn:sbml-boundary" format="2" verdict="boundary" score="24.198888474117325" effect="0.24682821465570962" effect_low="0.10298887901488782" effect_high="0.3297553768040291" p_value="3.094256183490965e-11" measured="true"/></annotation></species>
      <species id="K" compartment="default_compartment" initialConcentration="4" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"><notes><p xmlns="http://www.w3.org/1999/xhtml">sbml-boundary verdict: boundary, that is, something that the model lacks acts on it; audit, effect 100% (99% to 100%). This is unrelated to the boundaryCondition attribute.</p></notes><annotation><boundary:species xmlns:boundary="urn:sbml-boundary" format="2" verdict="boundary" score="49.34587415715703" effect="0.999314250151337" effect_low="0.991910584817973" effect_high="0.9996226955689943" p_value="3.709873907006503e-22" measured="true"/></annotation></species>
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
