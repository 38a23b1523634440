# SPDX-License-Identifier: GPL-3.0-or-later
"""A Sphinx extension that adds what comes from the source to the end of a page.

The pages themselves stay plain Markdown, with no directive in them.
"""
from __future__ import annotations

import re
import textwrap
from pathlib import Path
from typing import Any, Callable, Iterator

import yaml  # type: ignore[import]
from gnuradio import pmstsk
from gnuradio.pmstsk.cli import build_parser

ROOT = Path(__file__).parent.parent.parent


def _rst(*lines: str) -> str:
    return "\n".join(["````{eval-rst}", *lines, "````"])


def _contents() -> Iterator[str]:
    """The README's list of pages is the manual's. A page that it lacks is a warning."""
    manual = (ROOT / "README.md").read_text().partition("\n## Manual\n")[2]
    for caption, links in re.findall(r"^\| \*\*(.*?)\*\* \|(.*)", manual, re.M):
        pages = re.findall(r"\]\((docs/[^)#]*)\.md\)", links)
        yield "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"])


def _python() -> Iterator[str]:
    for name in sorted(pmstsk.__all__, key=str.lower):
        member = getattr(pmstsk, name)
        if isinstance(member, type):
            yield _rst(f".. autoclass:: gnuradio.pmstsk.{name}", "   :members:",
                       "   :undoc-members:",
                       "   :inherited-members: basic_block_python,basic_block,block,sync_block,"
                       "sync_interpolator,hier_block2,hier_block2_pb,tuple")
        elif callable(member):
            yield _rst(f".. autofunction:: gnuradio.pmstsk.{name}")
        else:
            yield _rst(f".. data:: {name}", f"   :value: {member!r}")


def _c() -> Iterator[str]:
    for header in sorted((ROOT / "include/pmstsk").glob("*.h")):
        yield f"## `{header.name}`"
        yield _rst(f".. doxygenfile:: {header.name}",
                   "   :sections: briefdescription detaileddescription define typedef enum "
                   "innerclass public-attrib func")


def _ports(block: dict[str, Any], side: str) -> str:
    names = [f"`{port.get('id') or port.get('label') or side[:-4]}` "
             f"({'messages' if port.get('domain') == 'message' else 'stream'})"
             for port in block.get(side, [])]
    return f"**{side.capitalize()}:** {', '.join(names)}" if names else ""


def _parameter(entry: dict[str, Any]) -> str:
    default = entry.get("default", (entry.get("options") or [""])[0])
    choices = ", ".join(map(str, entry.get("option_labels") or entry.get("options") or []))
    cells = entry["label"], f"`{entry['id']}`", f"`{default}`" if str(default) else "", choices
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _blocks() -> Iterator[str]:
    for file in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(file.read_text())
        yield f"## {block['label']}"
        yield re.sub(r"([*_<\[`])", r"\\\1", textwrap.dedent(block["documentation"]))
        yield "\n".join(["| Parameter | Id | Default | Choices |", "|---|---|---|---|",
                         *map(_parameter, block["parameters"])])
        yield from (_ports(block, side) for side in ("inputs", "outputs"))


def _command() -> Iterator[str]:
    for name in build_parser()._subparsers._group_actions[0].choices:
        yield f"## `pmstsk {name}`"
        yield _rst(".. argparse::", "   :module: gnuradio.pmstsk.cli", "   :func: build_parser",
                   "   :prog: pmstsk", f"   :path: {name}", "   :nodefault:")


_PAGES: dict[str, Callable[[], Iterator[str]]] = {
    "README": _contents, "docs/python": _python, "docs/c": _c,
    "docs/blocks": _blocks, "docs/command": _command}


def _extend(_: object, page: str, source: list[str]) -> None:
    if page in _PAGES:
        source[0] = "\n\n".join([source[0], *_PAGES[page]()])


def setup(sphinx: Any) -> None:
    sphinx.connect("source-read", _extend)
