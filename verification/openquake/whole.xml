<?xml version="1.0" encoding="utf-8"?>
<!-- Invented faults that break whole: bent and dipping, bent and vertical, and blind. -->
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">
  <sourceModel name="whole">
    <sourceGroup tectonicRegion="Active Shallow Crust">
      <characteristicFaultSource id="1" name="Bent reverse">
        <incrementalMFD minMag="7.1" binWidth="0.1"><occurRates>0.004</occurRates></incrementalMFD>
        <rake>90</rake>
        <surface><simpleFaultGeometry>
          <gml:LineString><gml:posList>-122.0 37.8 -122.08 37.95 -122.06 38.08 -122.15 38.2</gml:posList></gml:LineString>
          <dip>45</dip><upperSeismoDepth>2</upperSeismoDepth><lowerSeismoDepth>15</lowerSeismoDepth>
        </simpleFaultGeometry></surface>
      </characteristicFaultSource>
      <characteristicFaultSource id="2" name="Bent strike-slip">
        <incrementalMFD minMag="6.9" binWidth="0.1"><occurRates>0.005</occurRates></incrementalMFD>
        <rake>180</rake>
        <surface><simpleFaultGeometry>
          <gml:LineString><gml:posList>-122.2 37.7 -122.3 37.85 -122.45 37.95 -122.5 38.1</gml:posList></gml:LineString>
          <dip>90</dip><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>12</lowerSeismoDepth>
        </simpleFaultGeometry></surface>
      </characteristicFaultSource>
      <characteristicFaultSource id="3" name="Blind normal">
        <incrementalMFD minMag="6.6" binWidth="0.1"><occurRates>0.002</occurRates></incrementalMFD>
        <rake>-90</rake>
        <surface><simpleFaultGeometry>
          <gml:LineString><gml:posList>-121.55 38.15 -121.5 37.9</gml:posList></gml:LineString>
          <dip>30</dip><upperSeismoDepth>5</upperSeismoDepth><lowerSeismoDepth>11</lowerSeismoDepth>
        </simpleFaultGeometry></surface>
      </characteristicFaultSource>
    </sourceGroup>
  </sourceModel>
</nrml>
