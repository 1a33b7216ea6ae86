# What a reader needs, from conda-forge. Developers use ./reproduce.sh, which pins every version.
name: qgt
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12  # Binder understands only one exact version
  - numpy
  - scipy
  - numba<0.69
  - matplotlib-base  # matplotlib without Qt
  - pandas
  - ipywidgets
  - anywidget
  - ipykernel
  - jupyterlab
  - jupytext
  - papermill
  - pytest
  - hypothesis
  - cloudpickle
  - latex2mathml
  - markdown-it-py
  - mdit-py-plugins
  - openpyxl=3.1
  - psutil
  - pygments
  - tqdm
  - pip
  - pip:
      - -e .  # qgt itself, and OR-Tools, which is too old on conda-forge
