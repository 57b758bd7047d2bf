name: geohaz
channels: [conda-forge]
dependencies:
  - python>=3.11
  - cloudpickle>=3.0
  - geopandas>=1.0
  - loky>=3.5
  - matplotlib-base>=3.8
  - matplotlib-scalebar>=0.9
  - numba>=0.60
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pyogrio>=0.10
  - pyproj>=3.6
  - python-dateutil>=2.8
  - rasterio>=1.4
  - requests>=2.31
  - rich>=13
  - scipy>=1.13
  - shapely>=2.1
  - tenacity>=8.2
  - tomli-w>=1.0
  - tqdm>=4.66
  - typer>=0.16
  - urllib3>=2.2
  # The extras: notebooks, reports, base maps, Parquet and clusters.
  - contextily>=1.7.1
  - distributed>=2024.8
  - exactextract>=0.2.2
  - folium>=0.17
  - jinja2>=3.1
  - jupyterlab
  - pyarrow>=16
  - rioxarray>=0.17
  - pip
  - pip: ["."]
