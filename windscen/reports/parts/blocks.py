"""The pieces a page is made of. All text in them is plain text, and the template escapes it."""

import base64
import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

BLUE, ORANGE, GREEN, GREY, INK = "#1f6fb2", "#d9631e", "#2a8f5a", "#8a939c", "#1b2530"
PALETTE = (BLUE, ORANGE, GREEN, "#8e5bb5", "#c23b5a", "#b39a17", "#2aa5b0", "#7a5a3c", "#e58ac0", "#5d6770")
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # a "$" in a site's name is a dollar sign
    "axes.formatter.use_mathtext": False,
}
_DPI = 100


@dataclass(frozen=True)
class Text:
    text: str
    warning: bool = False
    kind = "text"


@dataclass(frozen=True)
class Link:
    text: str
    target: str


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    kind = "table"

    def numeric_columns(self) -> list[bool]:
        columns = zip(*self.rows, strict=True) if self.rows else [() for _ in self.header]
        return [all(re.fullmatch(r"[-+–\d.,% ]*(to [-+\d.,%]+)?", str(cell)) for cell in column) for column in columns]


@dataclass
class Picture:
    caption: str
    png_base64: str = ""
    kind = "picture"


Block = Text | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block] = field(default=())
    site: bool = False  # the page folds these away when there are many, and links table rows to them


def number(value: Any, digits: int = 1, unit: str = "") -> str:
    return "–" if value is None or not math.isfinite(value) else f"{value:z,.{digits}f}{unit}"


def percent(share: Any, digits: int = 1) -> str:
    return number(100 * share, digits, "%")


@contextmanager
def panels(
    picture: Picture, rows: int = 1, columns: int = 1, height: float = 3.2, widths: Sequence[float] | None = None
) -> Iterator[np.ndarray]:
    """A flat array of axes, each `height` inches tall; the finished figure goes into `picture`."""
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(11, rows * height), dpi=_DPI)
        # Fixed margins: measuring the labels would double the time each figure takes.
        margins = {"left": 0.07, "right": 0.98, "bottom": 0.55 / (rows * height), "top": 1 - 0.35 / (rows * height)}
        spacing = {"wspace": 0.07 * columns + 0.06, "hspace": 0.95 / (height - 0.9)}
        yield figure.subplots(rows, columns, squeeze=False, width_ratios=widths, gridspec_kw=margins | spacing).ravel()
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        picture.png_base64 = png_of(canvas)


def png_of(canvas: "FigureCanvasAgg") -> str:
    """What has been drawn on it, in Base64."""
    from PIL import Image

    png = io.BytesIO()
    # 256 colours make a page of a thousand sites a third of the size.
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.quantize(256, Image.Quantize.FASTOCTREE).save(png, "png")
    return base64.b64encode(png.getvalue()).decode()
