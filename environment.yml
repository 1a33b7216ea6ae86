# A thin wrapper round the pins in requirements.txt. pip is the tested path; conda itself is untested.
name: qgt
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
