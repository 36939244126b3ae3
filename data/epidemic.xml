<!-- A template of epidemic.py, for BEAST 2: HKY with a strict clock, and a coalescent of constant size. -->
<beast version="2.7" namespace="beast.base.core:beast.base.inference:beast.base.inference.distribution:beast.base.inference.operator:beast.base.inference.parameter:beast.base.evolution:beast.base.evolution.alignment:beast.base.evolution.branchratemodel:beast.base.evolution.likelihood:beast.base.evolution.operator:beast.base.evolution.sitemodel:beast.base.evolution.substitutionmodel:beast.base.evolution.tree:beast.base.evolution.tree.coalescent">
  <data id="alignment" dataType="nucleotide">$sequences</data>
  <run spec="MCMC" chainLength="1000000">
    <state>
      <stateNode id="tree" spec="Tree">
        <trait spec="TraitSet" traitname="date" value="$dates"><taxa id="taxa" spec="TaxonSet" alignment="@alignment"/></trait>
        <taxonset idref="taxa"/>
      </stateNode>
      <stateNode id="rate" spec="RealParameter" value="0.001" lower="0"/>
      <stateNode id="kappa" spec="RealParameter" value="2" lower="0"/>
      <stateNode id="size" spec="RealParameter" value="1" lower="0"/>
    </state>
    <init spec="RandomTree" initial="@tree" taxa="@alignment"><populationModel spec="ConstantPopulation" popSize="1"/></init>
    <distribution id="posterior" spec="CompoundDistribution">
      <distribution spec="Coalescent">
        <populationModel spec="ConstantPopulation" popSize="@size"/>
        <treeIntervals spec="TreeIntervals" tree="@tree"/>
      </distribution>
      <distribution spec="Prior" x="@rate"><distr spec="LogNormalDistributionModel" M="-6" S="1.5"/></distribution>
      <distribution spec="Prior" x="@kappa"><distr spec="LogNormalDistributionModel" M="1" S="1.25"/></distribution>
      <distribution spec="Prior" x="@size"><distr spec="LogNormalDistributionModel" M="0" S="2"/></distribution>
      <distribution spec="TreeLikelihood" data="@alignment" tree="@tree">
        <siteModel spec="SiteModel">
          <substModel spec="HKY" kappa="@kappa"><frequencies spec="Frequencies" data="@alignment"/></substModel>
        </siteModel>
        <branchRateModel spec="StrictClockModel" clock.rate="@rate"/>
      </distribution>
    </distribution>
    <operator spec="ScaleOperator" parameter="@rate" weight="3"/>
    <operator spec="ScaleOperator" parameter="@kappa" weight="1"/>
    <operator spec="ScaleOperator" parameter="@size" weight="3"/>
    <operator spec="ScaleOperator" tree="@tree" rootOnly="true" weight="3"/>
    <operator spec="UpDownOperator" scaleFactor="0.9" up="@rate" down="@tree" weight="3"/>
    <operator spec="beast.base.evolution.operator.Uniform" tree="@tree" weight="30"/>
    <operator spec="SubtreeSlide" tree="@tree" size="0.1" weight="15"/>
    <operator spec="Exchange" tree="@tree" isNarrow="true" weight="15"/>
    <operator spec="Exchange" tree="@tree" isNarrow="false" weight="3"/>
    <operator spec="WilsonBalding" tree="@tree" weight="3"/>
    <logger fileName="epidemic.trees" logEvery="2500" mode="tree"><log spec="TreeWithMetaDataLogger" tree="@tree" dp="8"/></logger>
  </run>
</beast>
