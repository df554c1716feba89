"""Quick counts in a table's text or XML, so that one past a limit is refused before it is parsed.

A count may be too low, as for an unusual workbook. The readers check again after parsing.
"""

import re

import numpy as np

from .grids import Grid

_NUMBER_CELL = re.compile(rb'<c r="(?!A\d)\w+"(?: s="\d+")?(?: t="n")?><v>[1-9]')


def _below(text: str, row: int) -> str:
    return text.split("\n", row)[-1]


def has_more_rows(grid: Grid, header_row: int, most: int) -> bool:
    """Whether there are more than `most` rows of data under the header."""
    if xml := grid.xml:
        filled = xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>")
        return filled - xml.count(b"<v></v></c></row>") - header_row > most
    if grid.text.count("\n") <= most:
        return False
    codes = np.frombuffer(f"\n{_below(grid.text, header_row)}".encode(), np.uint8)
    # Every row of data holds a digit.
    has_digit = np.logical_or.reduceat(codes - ord("0") < 10, np.flatnonzero(codes == ord("\n")))
    return int(has_digit.sum()) > most


def has_more_numbers(grid: Grid, header_row: int, most: int) -> bool:
    """Whether more than `most` cells under the header, but each row's first, start with 1 to 9."""
    if xml := grid.xml:
        below = xml.partition(b'<row r="%d"' % (header_row + 1))[2]
        return below.count(b"<v>") > most and len(_NUMBER_CELL.findall(below)) > most
    if len(grid.text) <= 2 * most:
        return False
    codes = np.frombuffer(_below(grid.text, header_row).encode(), np.uint8)
    starts_number = (codes[:-1] == ord(grid.delimiter or ",")) & (codes[1:] - ord("1") < 9)
    return int(starts_number.sum()) > most


def has_more_values(grid: Grid, header_row: int, index: int, most: int) -> bool:
    """Whether a column has more than `most` different values. False where quotes hide that."""
    if xml := grid.xml:
        from openpyxl.utils import get_column_letter

        cell = rb'<c r="%s\d+"[^>]*><(?:v|is><t)>([^<]+)' % get_column_letter(index + 1).encode()
        return len(set(re.findall(cell, xml))) - header_row > most
    if grid.text.count("\n") <= most or (index and '"' in grid.text):
        return False
    mark = re.escape(grid.delimiter or "")
    cell = rf"\n(?:[^{mark}\n]*+{mark}){{{index}}}([^{mark}\r\n#]++)"
    return len(set(re.findall(cell, f"\n{_below(grid.text, header_row)}"))) > most
