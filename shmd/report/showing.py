"""A figure that is handed to a caller: it shows in a notebook or a window, and leaves Matplotlib's settings alone."""

import sys

from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

from shmd.report.canvas import as_svg, styled

JAPANESE_FONTS = ("Noto Sans CJK JP", "Noto Sans JP", "IPAexGothic", "IPAGothic", "Hiragino Sans", "Yu Gothic")


class Shown(Figure):
    def _repr_svg_(self) -> str:
        return as_svg(self)

    def show(self, warn: bool = True) -> None:
        """In a window until that is closed, or in the notebook."""
        from matplotlib import pyplot

        _give_to_pyplot(self)
        pyplot.show()


def _give_to_pyplot(figure: Figure) -> None:
    from matplotlib import pyplot

    if figure.canvas.manager is None:
        pyplot.figure(FigureClass=lambda **_: figure)  # type: ignore[arg-type]


def shown(figure: Figure) -> Figure:
    figure.__class__ = Shown  # the report's own figures need none of this
    installed = [name for name in JAPANESE_FONTS if name in fontManager.get_font_names()]
    with styled():  # ticks are made on first use, which is here
        for text in figure.findobj(Text):
            if installed and not text.get_text().isascii():
                text.set_fontfamily([*text.get_fontfamily(), installed[0]])
    # A script that uses pyplot expects `pyplot.show()` to show it. A notebook would then show it twice.
    if "matplotlib.pyplot" in sys.modules and "ipykernel" not in sys.modules:
        _give_to_pyplot(figure)
    return figure
