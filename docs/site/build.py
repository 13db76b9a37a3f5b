"""Builds the manual as a searchable site in ``build/site``: ``make site``. A broken link fails the build.

The pages are copied with the repository's own layout, so the links that work in plain Markdown work here too.
"""

import json
import re
import shutil
import sys
from pathlib import Path

import gallery
from sphinx.cmd.build import build_main

from illexbayes.models import MODELS

ROOT = Path(__file__).parents[2]
BUILD = ROOT / "build"
NOTEBOOK, GALLERY = "docs/notebook.ipynb", "docs/gallery.md"
_LINK = re.compile(r"\]\((?!\w+:)([^)#]+)[^)]*\)")
_FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)


def links(text: str) -> list[str]:
    return _LINK.findall(_FENCED.sub("", text))


def notebook_page(path: Path) -> str:
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(path.read_text("utf-8"))["cells"]]
    first, *rest = (f"```python\n{source}\n```" if kind == "code" else source for kind, source in cells)
    return "\n\n".join([first, f"{{download}}`Download the notebook <{path.name}>` to run it.", *rest]) + "\n"


def contents(readme: str, pages: list[str]) -> str:
    """In the order of the README's table of pages, with the models apart."""
    models = [f"docs/models/{name}.md" for name in MODELS]
    listed = [page for page in links(readme.partition("## Documentation")[2]) if page in pages]
    guide = [page for page in dict.fromkeys([*listed, *pages]) if page not in (*models, "index.md", GALLERY)]
    trees = {"Manual": guide, "Models": [GALLERY, *models]}
    return "".join(
        "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *names, "```", ""])
        for caption, names in trees.items()
    )


def gather(source: Path) -> None:
    paths = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    pages = {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in paths}
    for name, text in pages.items():
        for target in ((ROOT / name).parent / link for link in links(text)):
            if target.suffix != ".md" and target.is_file():
                _place(source, target.resolve().relative_to(ROOT), target.read_bytes())
    pages[NOTEBOOK.replace(".ipynb", ".md")] = notebook_page(ROOT / NOTEBOOK)
    pages[GALLERY] = gallery.page(BUILD / "gallery", source / "docs/gallery")
    pages["index.md"] = pages.pop("README.md")
    pages = {name: re.sub(r"(?<=notebook)\.ipynb(?=\))", ".md", text) for name, text in pages.items()}
    pages = {name: re.sub(r"(\]\((\.\./)+)README\.md", r"\1index.md", text) for name, text in pages.items()}
    pages["index.md"] += contents(pages["index.md"], list(pages))
    for name, text in pages.items():
        _place(source, Path(name), text.encode())
    _place(source, Path(NOTEBOOK), (ROOT / NOTEBOOK).read_bytes())
    _place(source, Path("conf.py"), Path(__file__).with_name("conf.py").read_bytes())


def _place(source: Path, name: Path, content: bytes) -> None:
    (source / name).parent.mkdir(parents=True, exist_ok=True)
    (source / name).write_bytes(content)


def main() -> int:
    source, site = BUILD / "pages", BUILD / "site"
    for folder in (source, site):
        shutil.rmtree(folder, ignore_errors=True)
    gather(source)
    status = build_main(
        ["--quiet", "--fail-on-warning", "--doctree-dir", str(source / ".read"), str(source), str(site)]
    )
    print("The site has faults: see above." if status else f"Open {site / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
