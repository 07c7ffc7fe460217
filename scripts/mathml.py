"""A Markdown extension that typesets the manual's equations as MathML, which needs no network."""

import html
import re
from typing import Any

from latex2mathml.converter import convert
from markdown import Extension
from markdown.postprocessors import Postprocessor

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def _typeset(found: re.Match[str]) -> str:
    tag, display = found[1], "block" if found[1] == "div" else "inline"
    return f"<{tag}>{convert(html.unescape(found[2]), display=display)}</{tag}>"


class _Equations(Postprocessor):  # type: ignore[misc]
    def run(self, text: str) -> str:
        return _EQUATION.sub(_typeset, text)


class MathML(Extension):  # type: ignore[misc]
    """Replaces each equation that the extension arithmatex has marked."""

    def extendMarkdown(self, markdown: Any) -> None:
        markdown.postprocessors.register(_Equations(markdown), "mathml", 0)
