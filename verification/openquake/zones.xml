<?xml version="1.0" encoding="utf-8"?>
<!-- An invented area source and point source, with finite ruptures. -->
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <sourceModel name="zones">
    <sourceGroup tectonicRegion="Active Shallow Crust">
      <areaSource id="1" name="Zone">
        <areaGeometry>
          <gml:Polygon><gml:exterior><gml:LinearRing><gml:posList>-122.3 37.8 -121.9 37.75 -121.8 38.1 -122.2 38.2</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>
          <upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>16</lowerSeismoDepth>
        </areaGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.6" bValue="0.9" minMag="5.5" maxMag="6.5"/>
        <nodalPlaneDist>
          <nodalPlane probability="1" strike="330" dip="90" rake="180"/>
        </nodalPlaneDist>
        <hypoDepthDist><hypoDepth probability="0.5" depth="6"/><hypoDepth probability="0.5" depth="10"/></hypoDepthDist>
      </areaSource>
      <pointSource id="2" name="Point">
        <pointGeometry>
          <gml:Point><gml:pos>-121.65 37.95</gml:pos></gml:Point>
          <upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>16</lowerSeismoDepth>
        </pointGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.4" bValue="0.9" minMag="6.0" maxMag="7.0"/>
        <nodalPlaneDist>
          <nodalPlane probability="0.6" strike="20" dip="50" rake="90"/>
          <nodalPlane probability="0.4" strike="120" dip="90" rake="0"/>
        </nodalPlaneDist>
        <hypoDepthDist><hypoDepth probability="0.5" depth="6"/><hypoDepth probability="0.5" depth="10"/></hypoDepthDist>
      </pointSource>
    </sourceGroup>
  </sourceModel>
</nrml>
