"""The sheets of an xlsx or xls workbook."""

import io
from decimal import Decimal

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ratecube.errors import InputError, suggest
from ratecube.limits import Limit
from ratecube.market.readers.columns import Column
from ratecube.market.readers.formats.workbook_survey import Survey, XlsxSurvey, survey_xls
from ratecube.market.readers.sheet import Sheet


def read_workbook(content: bytes, name: str, wanted: str | None) -> list[Sheet]:
    """The sheet that is wanted, or else all that are visible and not empty."""
    try:
        sheets = _read(content, name, wanted)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(
            f"{name}: the workbook cannot be read ({str(error)[:100]}). Save it again as xlsx."
        ) from None
    if not sheets:
        raise InputError(f"{name}: the {'sheet' if wanted else 'workbook'} is empty. Fill it in.")
    return sheets


def _read(content: bytes, name: str, wanted: str | None) -> list[Sheet]:
    xlsx = XlsxSurvey(content, name) if content.startswith(b"PK") else None
    in_order = [] if xlsx else survey_xls(content)
    _refuse_large(in_order, name)  # the sheets of an xls are all read when it is opened
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    known = [own for own in workbook.sheets_metadata if own.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        tabs = [own.name for own in known if own.visible == SheetVisibleEnum.Visible]
    else:
        tabs = [own.name for own in known if own.name.strip().lower() == wanted.strip().lower()]
        if not tabs:
            advice = suggest(wanted, [own.name for own in known])
            raise InputError(f"{name}: there is no sheet {wanted!r}. {advice}")
    surveys = [xlsx.of(tab) if xlsx else in_order[workbook.sheet_names.index(tab)] for tab in tabs]
    _refuse_large(surveys, name)
    sheets = []
    for tab, survey in zip(tabs, surveys, strict=True):
        if columns := _columns(workbook.get_sheet_by_name(tab), survey):
            rows = np.arange(1, len(columns[0]) + 1)
            sheets.append(Sheet(f"{name}, sheet {tab!r}", columns, rows, tab=tab))
    return sheets


def _refuse_large(surveys: list[Survey], name: str) -> None:
    if surveys:
        largest = max(surveys, key=lambda own: own.rows * own.columns)
        place = f"{name}, with cells as far as row {largest.rows:,} and column {largest.columns:,}"
        area = sum(own.rows * own.columns for own in surveys)
        Limit.EMPTY_CELLS.enforce(area - sum(own.filled for own in surveys), place)
        Limit.WORKBOOK_CELLS.enforce(area, place)


def _columns(sheet: CalamineSheet, survey: Survey) -> list[Column]:
    rows = sheet.to_python(skip_empty_area=False)
    width = max(survey.columns, len(rows[0]) if rows else 0)
    cells = np.full((max(survey.rows, len(rows)), width), None, dtype=object)
    for own, row in zip(cells, rows, strict=False):
        own[: len(row)] = row
    for place in survey.percents:
        if type(cells[place]) in (float, int):
            text = f"{Decimal(repr(cells[place])).scaleb(2):f}"
            cells[place] = text + "0" * (text[-4:-3] == ".") + "%"  # 3.125 could be thousands
    for place, text in survey.faults.items():
        cells[place] = text
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(cells) and left < width:  # a label merged downward is that of each row
            cells[top : bottom + 1, left] = cells[top, left]
    return list(map(Column, cells.T)) if cells.size else []
