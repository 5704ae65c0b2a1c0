<?xml version="1.0" encoding="UTF-8"?>
<!-- Created by libAntimony version v3.3.0 with libSBML version 5.21.2. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="five_species" id="five_species"><annotation><boundary:run xmlns:boundary="urn:sbml-boundary" format="1" version="0.1.0" settings="{&quot;model&quot;: &quot;five_species&quot;, &quot;observed&quot;: [&quot;X1&quot;, &quot;X2&quot;, &quot;X3&quot;], &quot;integrator&quot;: &quot;cvode&quot;, &quot;epsilon&quot;: 0.0, &quot;experiments&quot;: 20, &quot;duration&quot;: 0.23, &quot;first_step&quot;: 0.0002, &quot;points&quot;: 41, &quot;seed&quot;: 0, &quot;perturbation&quot;: 0.5, &quot;reference&quot;: &quot;steady&quot;, &quot;method&quot;: &quot;memory&quot;, &quot;blind&quot;: false, &quot;level&quot;: 0.05, &quot;min_effect&quot;: 0.01}"/></annotation>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="X1" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"><notes><p xmlns="http://www.w3.org/1999/xhtml">sbml-boundary verdict: boundary, that is, something unmeasured drives it; memory method, effect 83% (53% to 89%). This is unrelated to the boundaryCondition attribute.</p></notes><annotation><boundary:species xmlns:boundary="urn:sbml-boundary" format="1" verdict="boundary" score="8.404838510156516" effect="0.8329307638457741" effect_low="0.5262686042115092" effect_high="0.88668810393098" p_value="2.384185791015625e-06"/></annotation></species>
      <species id="X2" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"><notes><p xmlns="http://www.w3.org/1999/xhtml">sbml-boundary verdict: interior, that is, the measured species account for its rate of change; memory method, effect &lt;0.1%. This is unrelated to the boundaryCondition attribute.</p></notes><annotation><boundary:species xmlns:boundary="urn:sbml-boundary" format="1" verdict="interior" score="-6.917260220965408" effect="7.79634589345493e-06" effect_low="0.0" effect_high="0.0004992018205482709" p_value="1.0"/></annotation></species>
      <species id="X3" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"><notes><p xmlns="http://www.w3.org/1999/xhtml">sbml-boundary verdict: interior, that is, the measured species account for its rate of change; memory method, effect &lt;0.1%. This is unrelated to the boundaryCondition attribute.</p></notes><annotation><boundary:species xmlns:boundary="urn:sbml-boundary" format="1" verdict="interior" score="-6.9166457324292345" effect="7.79619419134702e-06" effect_low="0.0" effect_high="0.0004995086686118885" p_value="1.0"/></annotation></species>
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
