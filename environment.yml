name: geohaz
channels: [conda-forge]
dependencies:
  - python>=3.11
  - cloudpickle>=3.0
  - geopandas>=1.0
  - h5py>=3.11
  - jinja2>=3.1
  - libgdal-netcdf  # for the USGS's older map of Vs30
  - loky>=3.5
  - matplotlib-base>=3.8
  - matplotlib-scalebar>=0.9
  - numba>=0.60
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - platformdirs>=4
  - pyogrio>=0.10
  - pyproj>=3.6
  - python-dateutil>=2.8
  - rasterio>=1.4
  - requests>=2.32
  - rich>=13
  - scipy>=1.13
  - shapely>=2.1
  - tenacity>=8.2
  - threadpoolctl>=3.5
  - tomli-w>=1.0
  - tqdm>=4.66
  - truststore>=0.9.1
  - typer>=0.16
  - urllib3>=2.2
  # The extras: notebooks, base maps, Parquet and clusters.
  - distributed>=2024.8
  - folium>=0.17
  - jupyterlab
  - mercantile>=1.2
  - pyarrow>=16
  - rioxarray>=0.17
  - xyzservices>=2023.10
  - pip
  # pip also brings textalloc and exactextract. The latter does not solve here beside pyogrio.
  - pip: ["."]
