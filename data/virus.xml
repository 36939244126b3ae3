<!-- A template of virus.py, for BEAST 1: HKY with a strict clock, Brownian motion on the map, and jumps among hosts. -->
<beast>
  <taxa id="taxa">$taxa</taxa>
  <alignment id="alignment" dataType="nucleotide">$sequences</alignment>
  <patterns id="patterns"><alignment idref="alignment"/></patterns>
  <constantSize id="constant" units="years"><populationSize><parameter id="size" value="1" lower="0"/></populationSize></constantSize>
  <coalescentSimulator id="start"><taxa idref="taxa"/><constantSize idref="constant"/></coalescentSimulator>
  <treeModel id="tree">
    <coalescentTree idref="start"/>
    <rootHeight><parameter id="root"/></rootHeight>
    <nodeHeights internalNodes="true"><parameter id="heights"/></nodeHeights>
    <nodeHeights internalNodes="true" rootNode="true"><parameter id="allHeights"/></nodeHeights>
  </treeModel>
  <coalescentLikelihood id="coalescent">
    <model><constantSize idref="constant"/></model><populationTree><treeModel idref="tree"/></populationTree>
  </coalescentLikelihood>

  <strictClockBranchRates id="clock"><rate><parameter id="rate" value="0.001" lower="0"/></rate></strictClockBranchRates>
  <HKYModel id="hky">
    <frequencies>
      <frequencyModel dataType="nucleotide"><frequencies><parameter value="0.25 0.25 0.25 0.25"/></frequencies></frequencyModel>
    </frequencies>
    <kappa><parameter id="kappa" value="2" lower="0"/></kappa>
  </HKYModel>
  <siteModel id="sites"><substitutionModel><HKYModel idref="hky"/></substitutionModel></siteModel>
  <treeLikelihood id="genomes">
    <patterns idref="patterns"/><treeModel idref="tree"/><siteModel idref="sites"/><strictClockBranchRates idref="clock"/>
  </treeLikelihood>

  <generalDataType id="hosts">$hosts</generalDataType>
  <attributePatterns id="hostPattern" attribute="host"><taxa idref="taxa"/><generalDataType idref="hosts"/></attributePatterns>
  <strictClockBranchRates id="hostClock"><rate><parameter id="jumps" value="0.5" lower="0"/></rate></strictClockBranchRates>
  <generalSubstitutionModel id="hostModel">
    <generalDataType idref="hosts"/>
    <frequencies>
      <frequencyModel normalize="true"><generalDataType idref="hosts"/><frequencies><parameter value="1 1 1"/></frequencies></frequencyModel>
    </frequencies>
    <rates><parameter value="1 1 1"/></rates>
  </generalSubstitutionModel>
  <siteModel id="hostSites"><substitutionModel><generalSubstitutionModel idref="hostModel"/></substitutionModel></siteModel>
  <ancestralTreeLikelihood id="hostHistory" stateTagName="host.states">
    <attributePatterns idref="hostPattern"/><treeModel idref="tree"/><siteModel idref="hostSites"/>
    <generalSubstitutionModel idref="hostModel"/><strictClockBranchRates idref="hostClock"/>
  </ancestralTreeLikelihood>

  <multivariateDiffusionModel id="diffusion">
    <precisionMatrix>
      <matrixParameter id="precision"><parameter value="0.2 0"/><parameter value="0 0.2"/></matrixParameter>
    </precisionMatrix>
  </multivariateDiffusionModel>
  <multivariateWishartPrior id="precisionPrior" df="2">
    <scaleMatrix><matrixParameter><parameter value="1 0"/><parameter value="0 1"/></matrixParameter></scaleMatrix>
    <data><parameter idref="precision"/></data>
  </multivariateWishartPrior>
  <multivariateTraitLikelihood id="places" traitName="location" useTreeLength="true" scaleByTime="true" integrateInternalTraits="true">
    <multivariateDiffusionModel idref="diffusion"/><treeModel idref="tree"/>
    <traitParameter><parameter id="tipPlaces"/></traitParameter>
    <conjugateRootPrior>
      <meanParameter><parameter value="0 0"/></meanParameter><priorSampleSize><parameter value="0.000001"/></priorSampleSize>
    </conjugateRootPrior>
  </multivariateTraitLikelihood>

  <operators id="operators">
    <scaleOperator scaleFactor="0.75" weight="3"><parameter idref="rate"/></scaleOperator>
    <scaleOperator scaleFactor="0.75" weight="1"><parameter idref="kappa"/></scaleOperator>
    <scaleOperator scaleFactor="0.75" weight="3"><parameter idref="size"/></scaleOperator>
    <scaleOperator scaleFactor="0.75" weight="3"><parameter idref="jumps"/></scaleOperator>
    <scaleOperator scaleFactor="0.75" weight="3"><parameter idref="root"/></scaleOperator>
    <upDownOperator scaleFactor="0.75" weight="3"><up><parameter idref="rate"/></up><down><parameter idref="allHeights"/></down></upDownOperator>
    <uniformOperator weight="30"><parameter idref="heights"/></uniformOperator>
    <subtreeSlide size="0.1" gaussian="true" weight="15"><treeModel idref="tree"/></subtreeSlide>
    <narrowExchange weight="15"><treeModel idref="tree"/></narrowExchange>
    <wideExchange weight="3"><treeModel idref="tree"/></wideExchange>
    <wilsonBalding weight="3"><treeModel idref="tree"/></wilsonBalding>
    <precisionGibbsOperator weight="2"><multivariateTraitLikelihood idref="places"/><multivariateWishartPrior idref="precisionPrior"/></precisionGibbsOperator>
  </operators>
  <mcmc id="mcmc" chainLength="500000" autoOptimize="true">
    <joint id="joint">
      <prior>
        <coalescentLikelihood idref="coalescent"/>
        <logNormalPrior mean="-6" stdev="1.5" offset="0" meanInRealSpace="false"><parameter idref="rate"/></logNormalPrior>
        <logNormalPrior mean="1" stdev="1.25" offset="0" meanInRealSpace="false"><parameter idref="kappa"/></logNormalPrior>
        <logNormalPrior mean="0" stdev="2" offset="0" meanInRealSpace="false"><parameter idref="size"/></logNormalPrior>
        <exponentialPrior mean="1" offset="0"><parameter idref="jumps"/></exponentialPrior>
        <multivariateWishartPrior idref="precisionPrior"/>
      </prior>
      <likelihood>
        <treeLikelihood idref="genomes"/><ancestralTreeLikelihood idref="hostHistory"/><multivariateTraitLikelihood idref="places"/>
      </likelihood>
    </joint>
    <operators idref="operators"/>
    <logTree logEvery="2000" nexusFormat="true" fileName="virus.trees" sortTranslationTable="true" dp="5">
      <treeModel idref="tree"/><joint idref="joint"/>
      <trait name="host.states" tag="host"><ancestralTreeLikelihood idref="hostHistory"/></trait>
      <multivariateTraitLikelihood idref="places"/>
    </logTree>
  </mcmc>
</beast>
