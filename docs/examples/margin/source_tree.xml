<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <logicTree logicTreeID="sources">
    <logicTreeBranchSet branchSetID="model" uncertaintyType="sourceModel">
      <logicTreeBranch branchID="model-1">
        <uncertaintyModel>sources.xml</uncertaintyModel>
        <uncertaintyWeight>1</uncertaintyWeight>
      </logicTreeBranch>
    </logicTreeBranchSet>
    <logicTreeBranchSet branchSetID="largest" uncertaintyType="maxMagGRRelative" applyToSources="crust">
      <logicTreeBranch branchID="largest-1">
        <uncertaintyModel>0</uncertaintyModel>
        <uncertaintyWeight>0.6</uncertaintyWeight>
      </logicTreeBranch>
      <logicTreeBranch branchID="largest-2">
        <uncertaintyModel>0.2</uncertaintyModel>
        <uncertaintyWeight>0.4</uncertaintyWeight>
      </logicTreeBranch>
    </logicTreeBranchSet>
  </logicTree>
</nrml>
