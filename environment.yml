# The packages come from conda-forge. pip adds Close Pairs itself, and three that must be more recent than theirs.
# There is no `nodefaults`, because conda 26.7 takes it for a channel and fails.
# A test keeps these ranges equal to those in pyproject.toml.
name: closepairs
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - beautifulsoup4>=4.13.5
  - bokeh==3.9.2
  - cachetools>=5.3
  - cartopy>=0.24
  - charset-normalizer>=3.4.2
  - cryptography>=42
  - dask-core>=2026.1
  - distributed>=2026.1
  - formulaic>=1.2,<2
  - geoviews-core>=1.14
  - holoviews>=1.22.1,<2
  - jinja2>=3.1.2,<4
  - matplotlib-base>=3.8.4,<4
  - numba>=0.60
  - numpy>=2.0.2,<3
  - openpyxl>=3.1.5,<4
  - pandas>=3,<4
  - param>=2.2,<3
  - pyarrow>=16
  - pyogrio>=0.12.1
  - pyproj>=3.6.1,<4
  - scipy>=1.15,<2
  - shapely>=2.1,<3
  - tomli-w>=1,<2
  - python-tzdata>=2024.1
  - pip
  - pip:
      - holidays>=0.100
      - panel==1.9.6
      - python-calamine>=0.11
      - --editable .
