"""A MkDocs hook that typesets the equations as MathML, so that the site needs no network."""

import html
import re

from latex2mathml.converter import convert

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, /, **_: object) -> str:
    """Replace each equation that the extension arithmatex has marked."""

    def typeset(found: re.Match[str]) -> str:
        tag, display = found[1], "block" if found[1] == "div" else "inline"
        return f"<{tag}>{convert(html.unescape(found[2]), display=display)}</{tag}>"

    return _EQUATION.sub(typeset, content)
