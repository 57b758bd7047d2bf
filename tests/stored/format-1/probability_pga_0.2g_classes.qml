<!DOCTYPE qgis>
<qgis version="3.22.0" labelsEnabled="0">
  <renderer-v2 type="categorizedSymbol" attr="class">
    <categories>
      <category value="0" label="below 0.01" symbol="0" render="true" />
      <category value="1" label="0.01 to 0.2" symbol="1" render="true" />
      <category value="2" label="0.2 to 0.4" symbol="2" render="true" />
      <category value="3" label="0.4 to 0.6" symbol="3" render="true" />
      <category value="4" label="0.6 to 0.8" symbol="4" render="true" />
      <category value="5" label="0.8 or more" symbol="5" render="true" />
    </categories>
    <symbols>
      <symbol name="0" type="fill" alpha="1">
        <layer enabled="1" class="SimpleFill">
          <Option type="Map">
            <Option name="color" value="#fffcc5" type="QString" />
            <Option name="outline_style" value="no" type="QString" />
          </Option>
        </layer>
      </symbol>
      <symbol name="1" type="fill" alpha="1">
        <layer enabled="1" class="SimpleFill">
          <Option type="Map">
            <Option name="color" value="#fee085" type="QString" />
            <Option name="outline_style" value="no" type="QString" />
          </Option>
        </layer>
      </symbol>
      <symbol name="2" type="fill" alpha="1">
        <layer enabled="1" class="SimpleFill">
          <Option type="Map">
            <Option name="color" value="#fead4a" type="QString" />
            <Option name="outline_style" value="no" type="QString" />
          </Option>
        </layer>
      </symbol>
      <symbol name="3" type="fill" alpha="1">
        <layer enabled="1" class="SimpleFill">
          <Option type="Map">
            <Option name="color" value="#fc6631" type="QString" />
            <Option name="outline_style" value="no" type="QString" />
          </Option>
        </layer>
      </symbol>
      <symbol name="4" type="fill" alpha="1">
        <layer enabled="1" class="SimpleFill">
          <Option type="Map">
            <Option name="color" value="#df171d" type="QString" />
            <Option name="outline_style" value="no" type="QString" />
          </Option>
        </layer>
      </symbol>
      <symbol name="5" type="fill" alpha="1">
        <layer enabled="1" class="SimpleFill">
          <Option type="Map">
            <Option name="color" value="#970026" type="QString" />
            <Option name="outline_style" value="no" type="QString" />
          </Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
</qgis>
