"""The committed notebooks as pages, in Chromium."""

import nbformat
import pytest

from qgt._reproduce import explorer_data, notebook_files
from qgt._reproduce.pages import write_pages

SOURCES = notebook_files.sources()
NAMES = [source.stem for source in SOURCES]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("html")
    notebooks = {source.stem: nbformat.read(source.with_suffix(".ipynb"), 4) for source in SOURCES}
    write_pages(notebooks, folder, {"effort": "quick", "seed": 77}, explorer_data.committed())
    return folder


@pytest.mark.parametrize("place", range(len(NAMES)), ids=NAMES)
def test_a_page_is_whole_without_a_network(browser, book, place):
    page, requests = browser.new_page(offline=True, viewport={"width": 1200, "height": 900}), []
    page.on("request", lambda request: requests.append(request.url))
    address = (book / f"{NAMES[place]}.html").as_uri()
    page.goto(address)
    assert [url for url in requests if not url.startswith("data:")] == [address]

    def each(selector, expression):
        return page.eval_on_selector_all(selector, f"all => all.map(it => {expression})")

    assert not any(each("details", "it.open"))
    for answer in page.locator("summary", has_text="Answer").all():
        answer.click()
    assert all(each("details[open]", "it.querySelector('p').checkVisibility()"))

    prose = " ".join(each("main p, main li, main td", "it.innerText"))
    assert "$" not in prose and "\\" not in prose
    cells = nbformat.read(SOURCES[place].with_suffix(".ipynb"), 4).cells
    explorers = sum(cell.source.startswith("qgt.explore.") for cell in cells)
    page.wait_for_function(
        f"document.querySelectorAll('.qgt-view [viewBox]').length == {explorers}"
    )
    equations = sum(cell.source.count("$$") for cell in cells if cell.cell_type == "markdown") // 2
    assert sum(each("math[display=block]", "it.getBoundingClientRect().height > 10")) == equations
    assert all(each("img", "it.naturalWidth > 300 && it.alt.length > 40"))
    assert not any(each("pre, .math.block, html", "it.scrollWidth > it.clientWidth + 1"))

    assert "seed = 77" in prose
    if NAMES[place] not in notebook_files.APPENDICES:
        assert "seed = 77" in each("details", "it.textContent")[0]
    assert len(each("#contents > ul > li", "1")) == len(NAMES)
    for link in each("a:not([href^=https])", "it.getAttribute('href')"):
        assert (
            page.locator(f'[id="{link[1:]}"]').count() if link[0] == "#" else (book / link).exists()
        )
    for relation, names in {"prev": NAMES[:place][-1:], "next": NAMES[place + 1 :][:1]}.items():
        assert each(f"a[rel={relation}]", "it.getAttribute('href')") == [f"{n}.html" for n in names]
    page.close()
