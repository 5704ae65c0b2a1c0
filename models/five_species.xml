<?xml version="1.0" encoding="UTF-8"?>
<!-- Created by libAntimony version v3.3.0 with libSBML version 5.21.2. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="five_species" id="five_species">
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="X1" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="X2" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="X3" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="X4" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="X5" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k12_3" value="10" constant="true"/>
      <parameter id="k3_12" value="1.5" constant="true"/>
      <parameter id="k14_5" value="5.8" constant="true"/>
      <parameter id="k5_14" value="10" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="bind_12" reversible="false">
        <listOfReactants>
          <speciesReference species="X1" stoichiometry="1" constant="true"/>
          <speciesReference species="X2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X3" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> k12_3 </ci>
              <ci> X1 </ci>
              <ci> X2 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="unbind_12" reversible="false">
        <listOfReactants>
          <speciesReference species="X3" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X1" stoichiometry="1" constant="true"/>
          <speciesReference species="X2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> k3_12 </ci>
              <ci> X3 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_14" reversible="false">
        <listOfReactants>
          <speciesReference species="X1" stoichiometry="1" constant="true"/>
          <speciesReference species="X4" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X5" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> k14_5 </ci>
              <ci> X1 </ci>
              <ci> X4 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="unbind_14" reversible="false">
        <listOfReactants>
          <speciesReference species="X5" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="X1" stoichiometry="1" constant="true"/>
          <speciesReference species="X4" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> k5_14 </ci>
              <ci> X5 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
