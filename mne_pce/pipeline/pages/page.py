"""An ``mne.Report`` whose figures are also kept as files."""

from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import mne

from ...caveats import Caveat, warn
from ...exceptions import FigureWarning
from ...files import Files
from ...results.containers.classes import Container
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ...results.stats_result import StatsResult, as_result
from .text import html_list

if TYPE_CHECKING:  # What draws nothing does not wait for Matplotlib.
    from matplotlib.figure import Figure

Drawable: TypeAlias = Tested | EdgeValues

_DPI = 150
_SCREEN_DPI = 100
# Text stays editable, and the same figure gives the same file.
_SVG: Any = {"svg.fonttype": "none", "svg.hashsalt": "mne-pce"}


def for_plots(result: Drawable) -> StatsResult | Container:
    """Return what the public plots take."""
    return as_result(result) if isinstance(result, Tested) else result.container()


def render(
    title: str, draw: Callable[[], "Figure"], svg: bool = True
) -> dict[str, bytes]:
    """Return a figure as PNG and as SVG; a failure costs only a warning, and gives neither."""
    import matplotlib.pyplot as plt

    files = {"png": BytesIO()} | ({"svg": BytesIO()} if svg else {})
    try:
        figure = draw()
        figure.set_dpi(_DPI)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        # With any engine, each file would cost a further drawing.
        figure.set_layout_engine(None)
        figure.savefig(
            files["png"], format="png", dpi=_DPI, pil_kwargs={"compress_level": 3}
        )
        if svg:
            with plt.rc_context(_SVG):
                figure.savefig(files["svg"], format="svg", metadata={"Date": None})
    except Exception as error:  # Odd positions can make a plot raise anything.
        warn(
            f'The figure "{title}" could not be drawn, and is left out. {error}',
            FigureWarning,
        )
        return {}
    plt.close(figure)
    return {suffix: file.getvalue() for suffix, file in files.items()}


def _width(png: bytes) -> int:
    """Return a picture's width on the screen, from its header."""
    return int.from_bytes(png[16:20], "big") * _SCREEN_DPI // _DPI


class Page:
    """A report in the making. What is added goes into the current ``section``, if there is one."""

    def __init__(self, title: str) -> None:
        self.report = mne.Report(title=title, image_format="png")
        self.section = ""
        self._figures: dict[str, bytes] = {}
        self._folded: list[str] | None = None

    @contextmanager
    def folded(self, title: str) -> Iterator[None]:
        """Gather what is added meanwhile into one part, which the reader opens with a click."""
        parts = self._folded = []
        self.section = ""
        yield
        self._folded = None
        self.section = ""
        self.html(
            title, f"<details><summary>Show them</summary>{''.join(parts)}</details>"
        )

    def html(self, title: str, html: str) -> None:
        """Add a part, or replace that of the same title."""
        if self._folded is not None:
            heading = ": ".join(filter(None, [self.section, title]))
            self._folded.append(f"<h5>{escape(heading)}</h5>{html}")
            return
        tags = ("results" if self.section else "guide",)
        self.report.add_html(
            html, title, section=self.section or None, tags=tags, replace=True
        )

    def paragraphs(self, title: str, texts: Iterable[str]) -> None:
        """Add plain text."""
        self.html(title, "".join(f"<p>{escape(text)}</p>" for text in texts))

    def warnings(self, caveats: Iterable[Caveat]) -> None:
        """List the warnings, in the place where this was first called."""
        self.section = ""
        self.html("Warnings", html_list(map(str, caveats)))

    def figure(
        self, name: str, title: str, draw: Callable[[], "Figure"], caption: str
    ) -> None:
        """Add a figure, whose files get a ``name``."""
        formats = render(title, draw)
        self._figures |= {
            f"figures/{name}.{suffix}": x for suffix, x in formats.items()
        }
        if (png := formats.get("png")) is None:
            self.paragraphs(
                title, ["This figure could not be drawn; see the warnings."]
            )
            return
        self.html(
            title,
            f'<figure><img src="data:image/png;base64,{b64encode(png).decode()}" '
            f'alt="{escape(title)}" style="max-width: 100%; width: {_width(png)}px">'
            f"<figcaption>{escape(caption)} "
            f"<small>(figures/{escape(name)}.svg)</small></figcaption></figure>",
        )

    def files(self) -> Files:
        """Return a function that writes each file, by its name."""
        writers: Files = {
            name: partial(Path.write_bytes, data=x) for name, x in self._figures.items()
        }
        return writers | {
            "report.html": partial(
                self.report.save, open_browser=False, verbose="warning"
            )
        }
