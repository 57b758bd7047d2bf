<?xml version="1.0" encoding="utf-8"?>
<!-- An invented dipping fault with Gutenberg-Richter ruptures that float. -->
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <sourceModel name="floating">
    <sourceGroup tectonicRegion="Active Shallow Crust">
      <simpleFaultSource id="1" name="Floating reverse">
        <simpleFaultGeometry>
          <gml:LineString><gml:posList>-122.0 37.85 -122.06 38.12</gml:posList></gml:LineString>
          <dip>50</dip><upperSeismoDepth>1</upperSeismoDepth><lowerSeismoDepth>12</lowerSeismoDepth>
        </simpleFaultGeometry>
        <magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>
        <truncGutenbergRichterMFD aValue="3.6" bValue="0.9" minMag="6.0" maxMag="6.8"/>
        <rake>90</rake>
      </simpleFaultSource>
    </sourceGroup>
  </sourceModel>
</nrml>
