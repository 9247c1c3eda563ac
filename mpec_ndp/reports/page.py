"""One HTML page that needs no other file, and runs no script."""

import base64
from collections.abc import Sequence
from pathlib import Path

import jinja2

from mpec_ndp.reports.drawing import Drawing
from mpec_ndp.reports.wording import Section

_LARGEST_SVG_BYTES = 1_500_000


def page(
    title: str, leading: Sequence[Section], drawings: Sequence[Drawing], trailing: Sequence[Section]
) -> bytes:
    source = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    figures = [(_embedded(drawing), drawing.caption) for drawing in drawings]
    html = template.render(title=title, leading=leading, figures=figures, trailing=trailing)
    return html.encode(errors="replace")


def _embedded(drawing: Drawing) -> str:
    is_light = len(drawing.svg) <= _LARGEST_SVG_BYTES
    kind, data = ("svg+xml", drawing.svg) if is_light else ("png", drawing.png)
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
