<?xml version="1.0" encoding="UTF-8"?>
<!-- Created by libAntimony version v3.3.0 with libSBML version 5.21.2. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="egfr" id="egfr" substanceUnits="substance" timeUnits="second">
    <listOfUnitDefinitions>
      <unitDefinition id="substance">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-9" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="EGF" compartment="cell" initialConcentration="680" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="R" compartment="cell" initialConcentration="100" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Ra" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="R2" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="RP" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="PLCg" compartment="cell" initialConcentration="105" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="RPLCg" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="RPLCgP" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="PLCgP" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Grb" compartment="cell" initialConcentration="85" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="RG" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="SOS" compartment="cell" initialConcentration="34" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="RGS" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="GS" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="PLCgl" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Shc" compartment="cell" initialConcentration="150" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="RSh" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="RShP" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="ShP" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="RShG" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="ShG" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="RShGS" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="ShGS" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="kon_R_EGF" value="0.003" constant="true"/>
      <parameter id="koff_R_EGF" value="0.06" constant="true"/>
      <parameter id="kon_Ra_Ra" value="0.01" constant="true"/>
      <parameter id="koff_Ra_Ra" value="0.1" constant="true"/>
      <parameter id="kon_RP_PLCg" value="0.06" constant="true"/>
      <parameter id="koff_RP_PLCg" value="0.2" constant="true"/>
      <parameter id="kon_RP_PLCgP" value="0.006" constant="true"/>
      <parameter id="koff_RP_PLCgP" value="0.3" constant="true"/>
      <parameter id="kon_RP_Grb" value="0.003" constant="true"/>
      <parameter id="koff_RP_Grb" value="0.05" constant="true"/>
      <parameter id="kon_RG_SOS" value="0.01" constant="true"/>
      <parameter id="koff_RG_SOS" value="0.06" constant="true"/>
      <parameter id="kon_RP_GS" value="0.0045" constant="true"/>
      <parameter id="koff_RP_GS" value="0.03" constant="true"/>
      <parameter id="kon_Grb_SOS" value="0.0001" constant="true"/>
      <parameter id="koff_Grb_SOS" value="0.0015" constant="true"/>
      <parameter id="kon_RP_Shc" value="0.09" constant="true"/>
      <parameter id="koff_RP_Shc" value="0.6" constant="true"/>
      <parameter id="kon_RP_ShP" value="0.0009" constant="true"/>
      <parameter id="koff_RP_ShP" value="0.3" constant="true"/>
      <parameter id="kon_RShP_Grb" value="0.003" constant="true"/>
      <parameter id="koff_RShP_Grb" value="0.1" constant="true"/>
      <parameter id="kon_RP_ShG" value="0.0009" constant="true"/>
      <parameter id="koff_RP_ShG" value="0.3" constant="true"/>
      <parameter id="kon_RShG_SOS" value="0.01" constant="true"/>
      <parameter id="koff_RShG_SOS" value="0.0214" constant="true"/>
      <parameter id="kon_RShP_GS" value="0.009" constant="true"/>
      <parameter id="koff_RShP_GS" value="0.0429" constant="true"/>
      <parameter id="kon_RP_ShGS" value="0.00024" constant="true"/>
      <parameter id="koff_RP_ShGS" value="0.12" constant="true"/>
      <parameter id="kon_ShP_Grb" value="0.003" constant="true"/>
      <parameter id="koff_ShP_Grb" value="0.1" constant="true"/>
      <parameter id="kon_ShG_SOS" value="0.03" constant="true"/>
      <parameter id="koff_ShG_SOS" value="0.064" constant="true"/>
      <parameter id="kon_ShP_GS" value="0.021" constant="true"/>
      <parameter id="koff_ShP_GS" value="0.1" constant="true"/>
      <parameter id="kf_R2" value="1" constant="true"/>
      <parameter id="kb_R2" value="0.01" constant="true"/>
      <parameter id="kf_RPLCg" value="1" constant="true"/>
      <parameter id="kb_RPLCg" value="0.05" constant="true"/>
      <parameter id="kf_PLCgP" value="1" constant="true"/>
      <parameter id="kb_PLCgP" value="0.03" constant="true"/>
      <parameter id="kf_RSh" value="6" constant="true"/>
      <parameter id="kb_RSh" value="0.06" constant="true"/>
      <parameter id="Vm_RP" value="450" constant="true"/>
      <parameter id="Km_RP" value="50" constant="true"/>
      <parameter id="Vm_PLCgP" value="1" constant="true"/>
      <parameter id="Km_PLCgP" value="100" constant="true"/>
      <parameter id="Vm_ShP" value="1.7" constant="true"/>
      <parameter id="Km_ShP" value="340" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="bind_R_EGF" reversible="true">
        <listOfReactants>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
          <speciesReference species="EGF" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Ra" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_R_EGF </ci>
                  <ci> R </ci>
                  <ci> EGF </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_R_EGF </ci>
                  <ci> Ra </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_Ra_Ra" reversible="true">
        <listOfReactants>
          <speciesReference species="Ra" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="R2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_Ra_Ra </ci>
                  <ci> Ra </ci>
                  <ci> Ra </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_Ra_Ra </ci>
                  <ci> R2 </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RP_PLCg" reversible="true">
        <listOfReactants>
          <speciesReference species="RP" stoichiometry="1" constant="true"/>
          <speciesReference species="PLCg" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RPLCg" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RP_PLCg </ci>
                  <ci> RP </ci>
                  <ci> PLCg </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RP_PLCg </ci>
                  <ci> RPLCg </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RP_PLCgP" reversible="true">
        <listOfReactants>
          <speciesReference species="RP" stoichiometry="1" constant="true"/>
          <speciesReference species="PLCgP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RPLCgP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RP_PLCgP </ci>
                  <ci> RP </ci>
                  <ci> PLCgP </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RP_PLCgP </ci>
                  <ci> RPLCgP </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RP_Grb" reversible="true">
        <listOfReactants>
          <speciesReference species="RP" stoichiometry="1" constant="true"/>
          <speciesReference species="Grb" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RG" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RP_Grb </ci>
                  <ci> RP </ci>
                  <ci> Grb </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RP_Grb </ci>
                  <ci> RG </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RG_SOS" reversible="true">
        <listOfReactants>
          <speciesReference species="RG" stoichiometry="1" constant="true"/>
          <speciesReference species="SOS" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RGS" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RG_SOS </ci>
                  <ci> RG </ci>
                  <ci> SOS </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RG_SOS </ci>
                  <ci> RGS </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RP_GS" reversible="true">
        <listOfReactants>
          <speciesReference species="RP" stoichiometry="1" constant="true"/>
          <speciesReference species="GS" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RGS" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RP_GS </ci>
                  <ci> RP </ci>
                  <ci> GS </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RP_GS </ci>
                  <ci> RGS </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_Grb_SOS" reversible="true">
        <listOfReactants>
          <speciesReference species="Grb" stoichiometry="1" constant="true"/>
          <speciesReference species="SOS" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="GS" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_Grb_SOS </ci>
                  <ci> Grb </ci>
                  <ci> SOS </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_Grb_SOS </ci>
                  <ci> GS </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RP_Shc" reversible="true">
        <listOfReactants>
          <speciesReference species="RP" stoichiometry="1" constant="true"/>
          <speciesReference species="Shc" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RSh" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RP_Shc </ci>
                  <ci> RP </ci>
                  <ci> Shc </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RP_Shc </ci>
                  <ci> RSh </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RP_ShP" reversible="true">
        <listOfReactants>
          <speciesReference species="RP" stoichiometry="1" constant="true"/>
          <speciesReference species="ShP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RShP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RP_ShP </ci>
                  <ci> RP </ci>
                  <ci> ShP </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RP_ShP </ci>
                  <ci> RShP </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RShP_Grb" reversible="true">
        <listOfReactants>
          <speciesReference species="RShP" stoichiometry="1" constant="true"/>
          <speciesReference species="Grb" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RShG" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RShP_Grb </ci>
                  <ci> RShP </ci>
                  <ci> Grb </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RShP_Grb </ci>
                  <ci> RShG </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RP_ShG" reversible="true">
        <listOfReactants>
          <speciesReference species="RP" stoichiometry="1" constant="true"/>
          <speciesReference species="ShG" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RShG" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RP_ShG </ci>
                  <ci> RP </ci>
                  <ci> ShG </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RP_ShG </ci>
                  <ci> RShG </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RShG_SOS" reversible="true">
        <listOfReactants>
          <speciesReference species="RShG" stoichiometry="1" constant="true"/>
          <speciesReference species="SOS" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RShGS" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RShG_SOS </ci>
                  <ci> RShG </ci>
                  <ci> SOS </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RShG_SOS </ci>
                  <ci> RShGS </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RShP_GS" reversible="true">
        <listOfReactants>
          <speciesReference species="RShP" stoichiometry="1" constant="true"/>
          <speciesReference species="GS" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RShGS" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RShP_GS </ci>
                  <ci> RShP </ci>
                  <ci> GS </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RShP_GS </ci>
                  <ci> RShGS </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_RP_ShGS" reversible="true">
        <listOfReactants>
          <speciesReference species="RP" stoichiometry="1" constant="true"/>
          <speciesReference species="ShGS" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RShGS" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_RP_ShGS </ci>
                  <ci> RP </ci>
                  <ci> ShGS </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_RP_ShGS </ci>
                  <ci> RShGS </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_ShP_Grb" reversible="true">
        <listOfReactants>
          <speciesReference species="ShP" stoichiometry="1" constant="true"/>
          <speciesReference species="Grb" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="ShG" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_ShP_Grb </ci>
                  <ci> ShP </ci>
                  <ci> Grb </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_ShP_Grb </ci>
                  <ci> ShG </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_ShG_SOS" reversible="true">
        <listOfReactants>
          <speciesReference species="ShG" stoichiometry="1" constant="true"/>
          <speciesReference species="SOS" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="ShGS" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_ShG_SOS </ci>
                  <ci> ShG </ci>
                  <ci> SOS </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_ShG_SOS </ci>
                  <ci> ShGS </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="bind_ShP_GS" reversible="true">
        <listOfReactants>
          <speciesReference species="ShP" stoichiometry="1" constant="true"/>
          <speciesReference species="GS" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="ShGS" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon_ShP_GS </ci>
                  <ci> ShP </ci>
                  <ci> GS </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff_ShP_GS </ci>
                  <ci> ShGS </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="convert_R2" reversible="true">
        <listOfReactants>
          <speciesReference species="R2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kf_R2 </ci>
                  <ci> R2 </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> kb_R2 </ci>
                  <ci> RP </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="convert_RPLCg" reversible="true">
        <listOfReactants>
          <speciesReference species="RPLCg" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RPLCgP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kf_RPLCg </ci>
                  <ci> RPLCg </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> kb_RPLCg </ci>
                  <ci> RPLCgP </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="convert_PLCgP" reversible="true">
        <listOfReactants>
          <speciesReference species="PLCgP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="PLCgl" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kf_PLCgP </ci>
                  <ci> PLCgP </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> kb_PLCgP </ci>
                  <ci> PLCgl </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="convert_RSh" reversible="true">
        <listOfReactants>
          <speciesReference species="RSh" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="RShP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kf_RSh </ci>
                  <ci> RSh </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> kb_RSh </ci>
                  <ci> RShP </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="dephosphorylate_RP" reversible="false">
        <listOfReactants>
          <speciesReference species="RP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="R2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> cell </ci>
                <ci> Vm_RP </ci>
                <ci> RP </ci>
              </apply>
              <apply>
                <plus/>
                <ci> Km_RP </ci>
                <ci> RP </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="dephosphorylate_PLCgP" reversible="false">
        <listOfReactants>
          <speciesReference species="PLCgP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="PLCg" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> cell </ci>
                <ci> Vm_PLCgP </ci>
                <ci> PLCgP </ci>
              </apply>
              <apply>
                <plus/>
                <ci> Km_PLCgP </ci>
                <ci> PLCgP </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="dephosphorylate_ShP" reversible="false">
        <listOfReactants>
          <speciesReference species="ShP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Shc" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> cell </ci>
                <ci> Vm_ShP </ci>
                <ci> ShP </ci>
              </apply>
              <apply>
                <plus/>
                <ci> Km_ShP </ci>
                <ci> ShP </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
