"""The notebooks as a small book of HTML pages, which fetch nothing: equations become MathML."""

import html
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from string import Template
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from qgt._reproduce.notebook_files import has_tag

TEMPLATE = Path(__file__).with_name("page.html")


def _mathml(latex: str, options: Mapping[str, bool]) -> str:
    return convert(latex, display="block" if options["display_mode"] else "inline")


_MARKDOWN = (
    MarkdownIt().enable("table").use(anchors_plugin).use(dollarmath_plugin, renderer=_mathml)
)
_CODE = HtmlFormatter(style="friendly", cssclass="code", nobackground=True)


def write_pages(
    notebooks: Mapping[str, Any], folder: Path, parameters: Mapping[str, Any] | None = None
) -> None:
    """A page for each executed notebook, showing the run's `parameters`. The first is the index."""
    folder.mkdir(parents=True, exist_ok=True)
    parameters, names = parameters or {}, list(notebooks)
    bodies = {name: _linked(_body(notebooks[name], parameters), names) for name in names}
    titles = {name: _title(body) or name for name, body in bodies.items()}
    settings = ", ".join(f"{name} = {value!r}" for name, value in parameters.items() if value != "")
    template = Template(TEMPLATE.read_text(encoding="utf-8"))
    for place, name in enumerate(names):
        links = []
        if place > 0:
            before = names[place - 1]
            links.append(f'<a rel="prev" href="{before}.html">← {titles[before]}</a>')
        if place + 1 < len(names):
            after = names[place + 1]
            links.append(f'<a rel="next" href="{after}.html">{titles[after]} →</a>')
        page = template.substitute(
            title=titles[name],
            code_style=_CODE.get_style_defs(".code"),
            contents=_contents(titles, name, bodies[name]),
            settings=html.escape(f"This run: {settings}" if settings else ""),
            body=bodies[name],
            neighbours="".join(links),
        )
        (folder / f"{name}.html").write_text(page, encoding="utf-8")
        if place == 0:
            (folder / "index.html").write_text(page, encoding="utf-8")


def _body(notebook: Any, parameters: Mapping[str, Any]) -> str:
    return "\n".join(part for cell in notebook.cells for part in _cell(cell, parameters))


def _cell(cell: Any, parameters: Mapping[str, Any]) -> Iterator[str]:
    if cell.cell_type != "code":
        yield _MARKDOWN.render(cell.source)
        return
    source, folded_as = cell.source, ""
    if has_tag(cell, "parameters"):
        source, folded_as = _with_values(source, parameters), "Parameters"
    elif has_tag(cell, "set-up"):
        folded_as = "Set-up"
    elif cell.metadata.get("jupyter", {}).get("source_hidden"):
        folded_as = "Saving and checking"
    code = highlight(source, PythonLexer(), _CODE)
    yield f"<details><summary>{folded_as}</summary>{code}</details>" if folded_as else code
    for output in cell.outputs:
        yield _output(output, cell)


def _with_values(source: str, parameters: Mapping[str, Any]) -> str:
    def assignment(found: re.Match[str]) -> str:
        return f"{found[1]} = {parameters[found[1]]!r}" if found[1] in parameters else found[0]

    return re.sub(r'(?m)^(\w+) = ("[^"]*"|\S+)', assignment, source)


def _output(output: Any, cell: Any) -> str:
    data = output.get("data") or {"text/plain": output.get("text", "")}
    text = html.escape(data.get("text/plain", ""))
    if "image/png" in data:
        description = html.escape(cell.metadata.get("alt", "A figure"))
        image = f'<img alt="{description}" src="data:image/png;base64,{data["image/png"].strip()}">'
        if "explore." in cell.source:
            image += f"<figcaption>{text}\n<em>In JupyterLab, this has controls.</em></figcaption>"
        return f"<figure>{image}</figure>"
    if "text/markdown" in data:
        return _MARKDOWN.render(data["text/markdown"])
    if "text/html" in data:
        return f'<div class="output">{data["text/html"]}</div>'
    return f'<pre class="output">{text}</pre>'


def _linked(body: str, names: list[str]) -> str:
    """Links to notebooks lead to their pages. Those that this run left out become plain text."""

    def link(found: re.Match[str]) -> str:
        return f'<a href="{found[1]}.html">{found[2]}</a>' if found[1] in names else found[2]

    return re.sub(r'(?s)<a href="(\w+)\.ipynb">(.*?)</a>', link, body)


def _title(body: str) -> str:
    return "".join(re.findall(r"<h1[^>]*>(.*?)</h1>", body)[:1])


def _contents(titles: Mapping[str, str], current: str, body: str) -> str:
    """Every page, and the sections of the current one."""
    headings = re.findall(r'<h2 id="(.*?)">(.*?)</h2>', body)
    sections = "".join(f'<li><a href="#{anchor}">{text}</a></li>' for anchor, text in headings)
    entries = {name: f'<a href="{name}.html">{title}</a>' for name, title in titles.items()}
    entries[current] = f'<strong aria-current="page">{titles[current]}</strong><ul>{sections}</ul>'
    return "".join(f"<li>{entry}</li>" for entry in entries.values())
