"""The largest job that is accepted. Past any of these, a job is refused before it starts."""

from enum import Enum

from ratecube.errors import InputError


class Limit(Enum):
    JOB_FILE_BYTES = (10_000_000, "bytes in a job file")
    INPUT_FILE_BYTES = (500_000_000, "bytes in an input's files, unzipped")
    EXPANSION = (100, "times its packed size, in a file that unpacks to over 33 MB")
    FILES = (10_000, "files that match a pattern")
    LINE_BYTES = (250_000, "bytes in a line")
    ROWS = (10_000_000, "rows in a file")
    RAGGED_ROWS = (200_000, "rows of a text file with another count of cells than the rest")
    COLUMNS = (16_384, "columns in a file")
    TABLE_CELLS = (60_000_000, "cells in an input's files")
    WORKBOOK_BYTES = (250_000_000, "bytes in a workbook, unzipped")
    WORKBOOK_INDEX_BYTES = (10_000_000, "bytes in a workbook's list of styles or of sheets")
    WORKBOOK_CELLS = (5_000_000, "cells in the sheets read from a workbook")
    EMPTY_CELLS = (3_000_000, "empty cells between a file's first cell and its furthest")
    XML_DEPTH = (32, "nested elements in an XML file")
    XML_RECORD_BYTES = (2_000_000, "bytes in one trade of an XML file, or between two")
    JOB_DEPTH = (32, "levels of nested keys in a job file")
    DATES = (20_000, "dates in a file")
    LABELS = (500, "expiries, tenors, strikes, pillars or indices in a file")
    QUOTE_GRID = (50_000_000, "dates x expiries (or counterparties) x tenors x strikes")
    SCENARIOS = (20_000, "scenarios")
    CELLS = (50_000_000, "scenarios x dates")
    TRADES = (200_000, "trades")
    COUPONS = (20_000_000, "coupons in all trades")
    NETTING_SETS = (20_000, "netting sets")
    PATHS = (1_000_000_000, "paths")
    HORIZONS = (5_000, "horizons on an exposure grid")
    TRADE_HORIZONS = (50_000_000, "trades x horizons")
    PFE_POINTS = (1_000_000, "netting sets x horizons x quantiles")
    CONE_DRAWS = (120_000_000, "paths x months to the last horizon of a cone")
    SMILE_POINTS = (5_000_000, "expiries x tenors x steps of 5 bp in a completed cube")
    RESULT_BYTES = (2 * 10**12, "bytes of results, uncompressed")

    def __init__(self, most: int, what: str) -> None:
        self.most = most
        self.what = what

    def refusal(self, where: str) -> InputError:
        return InputError(
            f"{where}: over the limit of {self.most:,} {self.what}. "
            "Reduce it, or split the work into several jobs."
        )

    def enforce(self, count: int, where: str) -> None:
        if count > self.most:
            raise self.refusal(where)
