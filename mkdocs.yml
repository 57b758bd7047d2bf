site_name: geohaz
site_description: Maps of the chance of strong earthquake shaking
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  palette: {primary: deep orange, accent: deep orange}
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
nav:
  - A first map: index.md
  - Guides:
      - For planners: planner.md
      - Damage to buildings: damage.md
      - For QGIS users: qgis.md
      - For geologists: geologist.md
      - For OpenQuake users: openquake.md
      - Other tasks: tasks.md
  - Methods:
      - Murphy's method: thesis.md
      - Methods and limits: methods.md
      - Ground-motion models: models.md
      - The USGS 2023 model: national.md
  - Verification:
      - Verification: verification.md
      - verification/the-usgs-2023-national-model.md
      - verification/murphy-1992.md
      - verification/working-group-1990.md
      - verification/shedlock-mcguire-and-herd-1980.md
      - verification/working-group-1996.md
      - verification/borcherdt-gibbs-and-lajoie-1975.md
      - verification/other-codes.md
      - verification/openquake-jobs.md
      - verification/damage-to-buildings.md
      - verification/recorded-earthquakes.md
      - Benchmarks: benchmarks.md
  - Reference:
      - Python API: api.md
      - Commands, options and outputs: reference.md
      - Fault layers: faults.md
      - Ground and sites: ground.md
      - Bundled layers: layers.md
  - Glossary: glossary.md
  - References and data: references.md
  - Notebooks:
      - notebooks/1-murphy-1992.md
      - notebooks/2-five-models.md
      - notebooks/3-your-own-fault.md
      - notebooks/4-one-site.md
      - notebooks/5-scenario.md
      - notebooks/6-liquefaction.md
      - notebooks/7-damage.md
  - Developing: developing.md
