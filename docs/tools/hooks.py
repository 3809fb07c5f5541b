"""MkDocs hooks that let the same Markdown serve the repository and the site.

A link that leaves `docs/`, such as one to a scenario file, leads in the site to a page that shows that file. And
mkdocstrings' directives stand in HTML comments, so that a reader of the Markdown does not see them.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
_LINK = re.compile(r"(?<=\]\()\.\./[^)#\s]*(?=\))")
_DIRECTIVE = re.compile(r"^<!--\s*(:::.*?)\s*-->$", re.MULTILINE | re.DOTALL)
_LANGUAGES = {".py": "python", ".toml": "toml", ".mo": "modelica", ".md": "markdown", ".c": "c", ".cff": "yaml"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = files.documentation_pages()
    linked = {_outside(page, link) for page in pages for link in _LINK.findall(page.content_string)}
    shown = {each for path in linked if path for each in (path, *_files_in(path))}
    for path in sorted(shown):
        files.append(File.generated(config, _page_of(path), content=_source_page(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def in_site(link: re.Match[str]) -> str:
        path = _outside(page.file, link[0])
        return posixpath.relpath(_page_of(path), posixpath.dirname(page.file.src_uri) or ".") if path else link[0]

    return markdown if page.file.generated_by else _DIRECTIVE.sub(r"\1", _LINK.sub(in_site, markdown))


def _outside(page: File, link: str) -> Path | None:
    """The link's target if it is in the repository but not in `docs/`. MkDocs reports a link to nothing."""
    path = ((ROOT / "docs" / page.src_uri).parent / link).resolve()
    return path if path.exists() and ROOT in path.parents and not path.is_relative_to(ROOT / "docs") else None


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.suffix in _LANGUAGES)


def _page_of(path: Path) -> str:
    return f"source/{path.relative_to(ROOT).as_posix().lstrip('.')}.md"


def _source_page(path: Path) -> str:
    head = f"---\nsearch:\n  exclude: true\n---\n# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        names = [file.relative_to(path).as_posix() for file in _files_in(path)]
        return head + "".join(f"- [`{name}`]({path.name}/{name}.md)\n" for name in names)
    return f"{head}`````{_LANGUAGES.get(path.suffix, 'text')}\n{path.read_text(encoding='utf-8')}\n`````\n"
