"""Writes small synthetic files as people save them, and reads them through a job."""

import re

import numpy as np
import openpyxl
import pytest
import xlwt

from ratecube import InputError
from ratecube.market.periods import iso
from ratecube.scenarios.job import check_job
from ratecube.scenarios.planning import make_plan


def write_xlsx(path, sheets, formats=None):
    """``formats`` maps a cell such as "B2" to its number format."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    workbook.save(path)


def write_xls(path, cells):
    """``cells`` maps (row, column) to a value, or to a value and its number format."""
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Sheet1")
    for place, cell in cells.items():
        value, number_format = cell if isinstance(cell, tuple) else (cell, "General")
        sheet.write(*place, value, xlwt.easyxf(num_format_str=number_format))
    workbook.save(path)


class Desk:
    """A folder of files, and the [market] table of a job beside them."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, content):
        (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)

    def plan(self, *lines):
        self.write("job.toml", "\n".join(["[market]", *lines]))
        return make_plan(check_job(self.folder / "job.toml"))

    def inputs(self, *lines):
        return self.plan(*lines).work.analyses["market"].inputs

    def refusal(self, *lines):
        with pytest.raises(InputError) as error:
            self.plan(*lines)
        return str(error.value)

    def offered(self, line, cause, *others):
        """The line that the refusal of ``line`` prints in its place."""
        message = self.refusal(line, *others)
        assert re.search(cause, message), message
        return re.search(rf"{line.split()[0]} = \{{.*\}}$", message)[0]


def quotes(history):
    """Of vols or of a cube, by (date, expiry, tenor[, offset])."""
    axes = [list(map(iso, history.days))]
    axes += [[own.label for own in axis] for axis in (history.expiries, history.tenors)]
    axes += [history.offsets_bp.tolist()] if history.vols_bp.ndim == 4 else []
    return {
        tuple(axis[at] for axis, at in zip(axes, place, strict=True)): history.vols_bp[tuple(place)]
        for place in np.argwhere(~np.isnan(history.vols_bp))
    }
