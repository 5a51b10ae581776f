# For conda and Binder. The dependencies themselves are listed in pyproject.toml.
name: pdrkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - -e .
