# A thin wrapper round the pins in requirements.txt. pip is the tested path; conda itself is untested.
name: qgt
channels:
  - conda-forge
dependencies:
  - python=3.12  # Binder understands only one exact version
  - pip
  - pip:
      - -r requirements.txt
      - -e .
