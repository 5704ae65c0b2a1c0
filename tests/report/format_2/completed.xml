<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="phosphorylation" id="phosphorylation" substanceUnits="substance" timeUnits="time_unit">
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
      <species id="S" compartment="default_compartment" initialConcentration="9.90856456667966" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="P" compartment="default_compartment" initialConcentration="0.00503778753874015" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="K" compartment="default_compartment" initialConcentration="3.96334419575317" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="hidden_1" compartment="default_compartment" initialConcentration="0.122383825518353" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false">
        <notes>
          <p xmlns="http://www.w3.org/1999/xhtml">Proposed by sbml-boundary, as a hypothesis to be tested: K and P bind, and form one unmeasured species, which gives back K and P.</p>
        </notes>
        <annotation>
          <proposed:piece xmlns:proposed="urn:sbml-boundary:proposed" format="1" kind="species" mechanism="complex" partners="K P" time_scale="3.918969899022289" evidence="48.38721844229081"/>
        </annotation>
      </species>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k_cat" value="0.0802754786752839" constant="true"/>
      <parameter id="k_off" value="0.0714583863953469" constant="true"/>
      <parameter id="k_deg" value="0.0212182158651548" constant="true"/>
      <parameter id="k_proposed_1" value="0.059891463788398" constant="true">
        <notes>
          <p xmlns="http://www.w3.org/1999/xhtml">Proposed by sbml-boundary, as a hypothesis to be tested: K and P bind, and form one unmeasured species, which gives back K and P.</p>
        </notes>
        <annotation>
          <proposed:piece xmlns:proposed="urn:sbml-boundary:proposed" format="1" kind="species" mechanism="complex" partners="K P" time_scale="3.918969899022289" evidence="48.38721844229081"/>
        </annotation>
      </parameter>
      <parameter id="k_proposed_2" value="0.255169094370815" constant="true">
        <notes>
          <p xmlns="http://www.w3.org/1999/xhtml">Proposed by sbml-boundary, as a hypothesis to be tested: K and P bind, and form one unmeasured species, which gives back K and P.</p>
        </notes>
        <annotation>
          <proposed:piece xmlns:proposed="urn:sbml-boundary:proposed" format="1" kind="species" mechanism="complex" partners="K P" time_scale="3.918969899022289" evidence="48.38721844229081"/>
        </annotation>
      </parameter>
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
      <reaction id="proposed_1" reversible="false">
        <notes>
          <p xmlns="http://www.w3.org/1999/xhtml">Proposed by sbml-boundary, as a hypothesis to be tested: K and P bind, and form one unmeasured species, which gives back K and P.</p>
        </notes>
        <annotation>
          <proposed:piece xmlns:proposed="urn:sbml-boundary:proposed" format="1" kind="species" mechanism="complex" partners="K P" time_scale="3.918969899022289" evidence="48.38721844229081"/>
        </annotation>
        <listOfReactants>
          <speciesReference species="K" stoichiometry="1" constant="true"/>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="hidden_1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_proposed_1 </ci>
              <ci> K </ci>
              <ci> P </ci>
              <ci> default_compartment </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="proposed_2" reversible="false">
        <notes>
          <p xmlns="http://www.w3.org/1999/xhtml">Proposed by sbml-boundary, as a hypothesis to be tested: K and P bind, and form one unmeasured species, which gives back K and P.</p>
        </notes>
        <annotation>
          <proposed:piece xmlns:proposed="urn:sbml-boundary:proposed" format="1" kind="species" mechanism="complex" partners="K P" time_scale="3.918969899022289" evidence="48.38721844229081"/>
        </annotation>
        <listOfReactants>
          <speciesReference species="hidden_1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="K" stoichiometry="1" constant="true"/>
          <speciesReference species="P" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_proposed_2 </ci>
              <ci> hidden_1 </ci>
              <ci> default_compartment </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
