name: eegbook
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      # pyproject.toml lists the dependencies, and constraints.txt the tested versions.
      - --constraint constraints.txt
      - --editable .
