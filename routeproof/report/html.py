"""HTML from the templates, which escape all that they are given, and pictures that sit inside a page."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def inline_svg(document: str, prefix: str) -> Markup:
    """From matplotlib's SVG, whose text is escaped. Its ids get a prefix, since a page's pictures share them."""

    def own(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}-", re.sub(r' xmlns(:\w+)?="[^"]*"', "", tag[0]))

    return Markup(re.sub(r"<[^>]+>", own, document[document.index("<svg") :]))


@cache
def _environment() -> Environment:
    loader = PackageLoader("routeproof.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
