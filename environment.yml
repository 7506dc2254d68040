# A test keeps these pins equal to those in pyproject.toml.
name: closepairs
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - bokeh==3.9.2
      - cachetools==8.0.5
      - cartopy==0.26.0
      - charset-normalizer==3.5.3
      - cryptography==51.0.1
      - dask==2026.11.0
      - datashader==0.19.1
      - distributed==2026.11.0
      - formulaic==1.2.2
      - geopandas==1.2.1
      - geoviews==1.15.1
      - holidays==0.111
      - holoviews==1.23.2
      - jinja2==3.1.6
      - llvmlite==0.50.0
      - markupsafe==3.0.4
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - panel==1.9.6
      - param==2.5.0
      - pyarrow==26.0.1
      - pyogrio==0.13.0
      - pyproj==3.7.2
      - scipy==1.17.1
      - shapely==2.2.0
      - tomli-w==1.2.0
      - tornado==6.6.2
      - tzdata==2026.6
      - xyzservices==2026.9.1
      - --editable .
