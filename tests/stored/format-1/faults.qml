<!DOCTYPE qgis>
<qgis version="3.22.0" labelsEnabled="1">
  <renderer-v2 type="singleSymbol">
    <symbols>
      <symbol name="0" type="line" alpha="1">
        <layer enabled="1" class="SimpleLine">
          <Option type="Map">
            <Option name="line_color" value="#1c1c1c" type="QString" />
            <Option name="line_width" value="0.35" type="QString" />
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
  <labeling type="simple">
    <settings>
      <text-style fieldName="name" isExpression="0" allowHtml="0" fontSize="8" fontSizeUnit="Point" textColor="28,28,28,255" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="0.7" bufferColor="255,255,255,255" bufferSizeUnits="MM" bufferOpacity="1" />
      </text-style>
      <placement placement="2" placementFlags="10" priority="5" dist="0.5" distUnits="MM" />
      <rendering drawLabels="1" mergeLines="1" />
    </settings>
  </labeling>
</qgis>
