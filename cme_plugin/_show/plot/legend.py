"""The legend below a panel. Importing this module loads Matplotlib."""

from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.text import Text

from cme_plugin._base.arrays import Floats
from cme_plugin._base.messages import printable

# Widths are in characters.
_ENTRY_WIDTH = 52
_PATCH_WIDTH = 8  # with the gaps around it
_LEGEND_WIDTH = 2 * (_ENTRY_WIDTH + _PATCH_WIDTH)
_MOST_COLUMNS = 5


def add_legend(ax: Axes, names: list[str], colours: Floats, n_left_out: int) -> list[Text]:
    """Add an entry for each name, wrapped and not cut, and one that counts what is left out."""
    entries = [
        fill(printable(name), _ENTRY_WIDTH, max_lines=4, placeholder=" ...", break_on_hyphens=False)
        for name in names
    ]
    patches = [Patch(color=tuple(colour)) for colour in colours[: len(names)]]
    if n_left_out:
        entries.append(f"and {n_left_out:,} smaller, whose colours repeat")
        patches.append(Patch(color="none"))
    longest = max((len(line) for entry in entries for line in entry.splitlines()), default=1)
    columns_that_fit = _LEGEND_WIDTH // (longest + _PATCH_WIDTH)
    legend = ax.legend(
        patches,
        entries,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=min(_MOST_COLUMNS, max(2, columns_that_fit)),
        fontsize=7.5,
        labelspacing=0.3,
        frameon=False,
    )
    return list(legend.get_texts())
