<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <sourceModel name="An invented margin, in the empty South Atlantic">
    <sourceGroup tectonicRegion="Subduction Interface">
      <complexFaultSource id="interface" name="Margin interface">
        <complexFaultGeometry>
          <faultTopEdge>
            <gml:LineString><gml:posList>-21.3 -31.6 8  -21.6 -30.0 8  -21.4 -28.4 8</gml:posList></gml:LineString>
          </faultTopEdge>
          <intermediateEdge>
            <gml:LineString><gml:posList>-20.7 -31.5 20  -20.9 -30.0 21  -20.8 -28.5 20</gml:posList></gml:LineString>
          </intermediateEdge>
          <faultBottomEdge>
            <gml:LineString><gml:posList>-20.2 -31.4 42  -20.3 -30.0 46  -20.25 -28.6 44</gml:posList></gml:LineString>
          </faultBottomEdge>
        </complexFaultGeometry>
        <magScaleRel>StrasserInterface</magScaleRel>
        <ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="4.4" bValue="0.9" minMag="7.0" maxMag="8.6"/>
        <rake>90</rake>
      </complexFaultSource>
    </sourceGroup>
    <sourceGroup tectonicRegion="Subduction IntraSlab">
      <areaSource id="slab" name="Margin slab">
        <areaGeometry>
          <gml:Polygon><gml:exterior><gml:LinearRing>
            <gml:posList>-20.1 -31.3  -19.0 -31.2  -19.0 -28.8  -20.1 -28.7</gml:posList>
          </gml:LinearRing></gml:exterior></gml:Polygon>
          <upperSeismoDepth>50</upperSeismoDepth>
          <lowerSeismoDepth>140</lowerSeismoDepth>
        </areaGeometry>
        <magScaleRel>StrasserIntraslab</magScaleRel>
        <ruptAspectRatio>1.5</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="4.6" bValue="1.0" minMag="6.0" maxMag="7.8"/>
        <nodalPlaneDist><nodalPlane probability="1" strike="0" dip="60" rake="-90"/></nodalPlaneDist>
        <hypoDepthDist>
          <hypoDepth probability="0.6" depth="70"/>
          <hypoDepth probability="0.4" depth="110"/>
        </hypoDepthDist>
      </areaSource>
    </sourceGroup>
    <sourceGroup tectonicRegion="Active Shallow Crust">
      <simpleFaultSource id="crust" name="Coast Range fault">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-19.85 -30.4  -19.8 -30.0  -19.65 -29.7</gml:posList></gml:LineString>
          <dip>50</dip>
          <upperSeismoDepth>0</upperSeismoDepth>
          <lowerSeismoDepth>14</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel>
        <ruptAspectRatio>2</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.2" bValue="0.9" minMag="5.6" maxMag="7.0"/>
        <rake>90</rake>
      </simpleFaultSource>
    </sourceGroup>
  </sourceModel>
</nrml>
