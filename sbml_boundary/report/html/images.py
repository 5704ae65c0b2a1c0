"""Figures as images inside a page."""

import base64
import io
import warnings

import matplotlib
from matplotlib.figure import Figure

from sbml_boundary.report.html.parts import text


def image(figure: Figure, description: str, style: str = "") -> str:
    """As an image, each drawing keeps its ids and styles to itself. The browser sets its text, in any script."""
    drawing = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    encoded = base64.b64encode(drawing.getvalue()).decode()
    styled = f' style="{style}"' if style else ""
    return f'<img alt="{text(description)}"{styled} src="data:image/svg+xml;base64,{encoded}">'


def wide_image(figure: Figure, description: str) -> str:
    """On a narrow screen it scrolls, before its text gets too small to read."""
    return f'<div class="wide">{image(figure, description, f"min-width:{0.7 * figure.get_figwidth():.1f}in")}</div>'
