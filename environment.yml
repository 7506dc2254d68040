# Every package comes from conda-forge, and pip adds only Close Pairs itself.
# A test keeps these ranges equal to those in pyproject.toml.
name: closepairs
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.15
  - bokeh==3.9.2
  - cachetools>=5.3
  - cartopy>=0.23
  - charset-normalizer>=3.3
  - cryptography>=42
  - dask-core>=2024.8
  - datashader>=0.16.3
  - distributed>=2024.8
  - formulaic>=1.1,<2
  - geoviews-core>=1.14,<2
  - holidays>=0.60
  - holoviews>=1.22,<2
  - jinja2>=3.1.2,<4
  - numba>=0.60
  - numpy>=1.26,<3
  - openpyxl>=3.1.2,<4
  - pandas>=2.2,<4
  - panel>=1.9.4,<=1.9.6
  - param>=2.2,<3
  - pyarrow>=16
  - pyogrio>=0.8
  - pyproj>=3.6.1,<4
  - scipy>=1.12,<2
  - shapely>=2.0.6,<3
  - tomli-w>=1,<2
  - python-tzdata>=2024.1
  - pip
  - pip:
      - --editable .
