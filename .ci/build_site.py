"""Turn the committed notebooks into a web site. `python .ci/build_site.py FOLDER`"""

import sys
from pathlib import Path

import nbformat

from qgt._reproduce import explorer_data, notebook_files, pages

notebooks = {
    source.stem: nbformat.read(source.with_suffix(".ipynb"), 4)
    for source in notebook_files.sources()
}
pages.write_pages(notebooks, Path(sys.argv[1]), {}, explorer_data.committed())
