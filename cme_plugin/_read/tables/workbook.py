"""A workbook's sheets as grids. This needs the extra [excel]."""

import io
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.messages import counted, listing
from cme_plugin._read.plain import FileError, find_place
from cme_plugin._read.tables.grid import Grid, TypedCells
from cme_plugin._read.tables.names import plain_name
from cme_plugin._read.tables.typed import as_plain, import_extra
from cme_plugin._read.text.source import Source, check_size

_LINK_SHEETS = {"edges", "links", "edgelist", "ties"}
_NODE_SHEETS = {"nodes", "vertices", "nodelist"}
# What openpyxl's quick mode does not tell is found in a sheet's XML.
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA_WITHOUT_VALUE = re.compile(
    rb"""<c r="(\w+)"(?: s="\d+")?><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>"""
)


@dataclass(frozen=True)
class Sheet:
    """A sheet that is not empty."""

    title: str
    grid: Grid
    is_hidden: bool
    notes: list[str]  # that matter only if it is used


class Workbook:
    """The sheets of a workbook, and which of them have been used."""

    def __init__(self, source: Source) -> None:
        self.path = source.path
        self.sheets = _read_sheets(source)
        self.shown = [sheet for sheet in self.sheets if not sheet.is_hidden] or self.sheets
        self.unused = [sheet.title for sheet in self.sheets]

    def links(self, part: str | None, notes: list[str]) -> Grid:
        """The sheet that --part names; or the one called after links, or the only other one."""
        titles = [sheet.title for sheet in self.sheets]
        if part is not None and (place := find_place(part, titles)) is not None:
            return self._use(self.sheets[place], notes)
        not_of_nodes = [
            sheet for sheet in self.shown if plain_name(sheet.title) not in _NODE_SHEETS
        ]
        likeliest, *rivals = self._called(_LINK_SHEETS) or not_of_nodes or self.shown
        if part is not None or rivals:
            raise FileError(self.path, f"name the sheet of links with --part: {listing(titles)}")
        if len(titles) > 1:
            taken = f"the links are on the sheet {likeliest.title!r}"
            notes.append(f"{self.path}: {taken}; if not, pass --part")
        return self._use(likeliest, notes)

    def nodes(self, notes: list[str]) -> Grid:
        """The sheet that is called after nodes, or else the first that is not hidden."""
        sheet, *_ = self._called(_NODE_SHEETS) or self.shown
        if len(self.sheets) > 1:
            notes.append(f"{sheet.grid.path}: took it for the table of nodes")
        return self._use(sheet, notes)

    @property
    def has_unused_nodes(self) -> bool:
        """Whether a sheet is called after nodes, and was not taken for the links."""
        return any(sheet.title in self.unused for sheet in self._called(_NODE_SHEETS)[:1])

    def _called(self, names: set[str]) -> list[Sheet]:
        return [sheet for sheet in self.shown if plain_name(sheet.title) in names]

    def _use(self, sheet: Sheet, notes: list[str]) -> Grid:
        self.unused.remove(sheet.title)
        notes += sheet.notes
        return sheet.grid


def _read_sheets(source: Source) -> list[Sheet]:
    openpyxl = import_extra(source, "openpyxl", "excel")
    try:
        with warnings.catch_warnings(action="ignore"):
            content = io.BytesIO(source.content)
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = []
            n_cells = 0
            for worksheet in book.worksheets:
                sheets.append(_read_sheet(source, worksheet, n_cells))
                n_cells += len(sheets[-1].grid.codes)
    except FileError:
        raise
    except Exception as error:  # noqa: BLE001  (it lets its parsers' errors through)
        cause = f"it is not a sound workbook ({error})"
        raise FileError(source.path, cause, remedy="save it again, or as CSV") from None
    sheets = [sheet for sheet in sheets if len(sheet.grid)]
    if not sheets:
        raise FileError(source.path, "the workbook is empty", remedy="check the file")
    return sheets


def _read_sheet(source: Source, worksheet: Any, n_cells_before: int) -> Sheet:
    path = f"{source.path}, sheet {worksheet.title}"
    worksheet.reset_dimensions()  # some programs state them wrongly
    typed = TypedCells()
    rows = []
    width = 1
    for row in worksheet.iter_rows(values_only=True):
        rows.append(row)
        width = max(width, len(row))
        check_size(source.path, n_cells_before + len(rows) * width, len(source.content))
    cells = np.zeros((len(rows), width), np.int32)
    for codes, row in zip(cells, rows, strict=True):
        codes[: len(row)] = [typed.code(as_plain(value)) for value in row]

    with worksheet._get_source() as stream:
        xml = stream.read()
    notes = []
    ranges = map(bytes.decode, _MERGED.findall(xml))
    if across := [cell_range for cell_range in ranges if _fill_down(cells, cell_range)]:
        notes.append(
            f"{path}: cells merged across columns count for the first: {listing(across, 3)}"
        )
    if b"</f>" in xml and (formulas := _FORMULA_WITHOUT_VALUE.findall(xml)):
        found = (
            f"{counted(len(formulas), 'formula')} without a value, from {formulas[0].decode()} on"
        )
        notes.append(f"{path}: {found}; open and save it in a spreadsheet to compute them")
    return Sheet(
        worksheet.title, typed.grid(path, cells), worksheet.sheet_state != "visible", notes
    )


def _fill_down(cells: Ints, cell_range: str) -> bool:
    """Give merged rows their one value, and say whether the range spans columns of the table.

    A title, with nothing beside it, stays one cell.
    """
    from openpyxl.utils import range_boundaries  # noqa: PLC0415

    left, top, right, bottom = range_boundaries(cell_range)
    rows = cells[top - 1 : bottom]
    merged = rows[:, left - 1 : right]
    if not merged.size or np.count_nonzero(rows) == np.count_nonzero(merged):
        return False
    merged[:, 0] = merged[0, 0]
    return bool(right > left)
