<!DOCTYPE qgis>
<qgis version="3.22.0" labelsEnabled="0">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="0" classificationMax="0.8">
      <minMaxOrigin>
        <limits>None</limits>
      </minMaxOrigin>
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" classificationMode="1" clip="0" minimumValue="0" maximumValue="0.8">
          <item value="0.009999998845160007" color="#fffcc5" label="below 0.01" alpha="255" />
          <item value="0.19999998807907104" color="#fee085" label="0.01 to 0.2" alpha="255" />
          <item value="0.3999999761581421" color="#fead4a" label="0.2 to 0.4" alpha="255" />
          <item value="0.5999999642372131" color="#fc6631" label="0.4 to 0.6" alpha="255" />
          <item value="0.7999999523162842" color="#df171d" label="0.6 to 0.8" alpha="255" />
          <item value="inf" color="#970026" label="0.8 or more" alpha="255" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
