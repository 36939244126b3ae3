"""Find the trees in a table with a row a line: a RevBayes trace, or a file of CSV or TSV."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from treemeans.errors import InputError
from treemeans.io.loose import LooseTrees
from treemeans.io.passages import UNFINISHED, Ending, Passage, looks_like_a_tree
from treemeans.io.statements import COMMENT, QUOTED, Statement, masked, statements, unquote

_SEPARATORS = "\t,; "
_ROW = re.compile(r"^[ \t]*+[^\s#].*", re.MULTILINE)
_FIRST_QUOTED_BRACKET = re.compile(rf"""(?:[^('"]++|(?!{QUOTED})['"]|(?=.[^('"]*+['"]){QUOTED})*+({QUOTED})""")
_CELL = {mark: re.compile(rf"{mark}((?:{QUOTED}|{COMMENT}|[^{mark}])*+)") for mark in _SEPARATORS}
# What follows the last bracket of a tree within its cell.
_REST_OF_CELL = {mark: re.compile(rf"""(?:{COMMENT}|[^{mark}])*+(?:;["']?)?""") for mark in _SEPARATORS}


class Table(NamedTuple):
    """What separates the cells, and the names of the columns in lower case. Without a header there are none."""

    separator: str
    columns: list[str]

    @property
    def is_trace(self) -> bool:
        """Whether RevBayes wrote it. R may have put a column of row names first."""
        return "iteration" in self.columns[:2]


def table_in(head: str) -> Table | None:
    """The layout of a file that starts with `head`, if it is a table."""
    header, row = [*(line[0] for line in islice(_ROW.finditer(head), 2)), "", ""][:2]
    if not looks_like_a_tree(header) and not header.startswith(("(", "[", "NAMES\t")):
        for separator in _SEPARATORS:
            table = Table(separator, [name.lower() for name in _cells(header, separator)])
            if len(table.columns) < 2 or (separator == " " and not table.is_trace):
                continue
            if table.is_trace and separator == "\t" and "(" not in header:
                return table
            # R's write.table gives the column of row names no name.
            whole = "(" in row and (bare := masked(row)).count("(") == bare.count(")") and looks_like_a_tree(f"{row};")
            if whole and (extra := len(_split(row, separator)[1]) - len(table.columns)) in (0, int('"' in header)):
                return table._replace(columns=[""] * extra + table.columns)
    for line in (header, row):
        if (found := _FIRST_QUOTED_BRACKET.match(line)) and looks_like_a_tree(found[1][1:-1]):
            return Table(",", [])
        if "(" in line:
            break
    return None


def passages_in_table(lines: Iterable[Statement], table: Table, loose: LooseTrees) -> Iterator[Passage]:
    """The tree of each row."""
    headed = False
    for row in lines:
        if row.text.lstrip().startswith("#"):
            loose.omissions.add_remarks(row, len(row.text))
            continue
        # Files that were joined together repeat the header.
        if table.columns and (not headed or _is_header(row.text, table)):
            headed = True
            continue
        stop, cells = _split(row.text, table.separator)
        parts = statements([row.text[:stop]], loose.file, line=row.line)
        found = [passage for part in parts for passage in loose.find(part)]
        if table.columns and len(found) > 1:
            raise InputError("the table has several columns of trees: keep one", loose.file, row.line)
        if table.columns and not found and any(map(str.isalnum, row.text)):
            if table.is_trace and row.closed:
                raise InputError("this row of the trace has no tree", loose.file, row.line)
            loose.omissions.add(UNFINISHED if table.is_trace else "a row with no tree was skipped", row.line)
        for passage in found:
            if table.is_trace:
                named, tree = dict(zip(table.columns, cells, strict=False)), passage.tree
                tree.from_mcmc, tree.replicate = True, named.get("replicate_id", "")
                tree.name = named.get("iteration", "")
            if passage.ending is Ending.OPEN and (row.closed or table.is_trace):
                yield passage._replace(ending=Ending.CLOSED if row.closed else Ending.CUT)
            else:
                yield passage


def _is_header(row: str, table: Table) -> bool:
    if len(row) > 4 * sum(len(name) + 1 for name in table.columns):
        return False
    return [name.lower() for name in _cells(row, table.separator) if name] == list(filter(None, table.columns))


def _split(row: str, separator: str) -> tuple[int, list[str]]:
    """Where the last cell with brackets ends, and the cells. All from the first bracket to there counts as one."""
    first, last = row.find("("), row.rfind(")")
    if first < 0 or last < first:
        return len(row), []
    rest = _REST_OF_CELL[separator].match(row, last)
    assert rest is not None
    # More brackets open than close in a row that is cut short. Parsing needs all of it to say so.
    stop = rest.end() if row.find("(", last) < 0 else len(row)
    return stop, _cells(f"{row[:first]}x{row[stop:]}", separator)


def _cells(row: str, separator: str) -> list[str]:
    row = " ".join(row.split()) if separator == " " else row
    if '"' not in row and "[" not in row:
        return list(map(str.strip, row.split(separator)))
    return [unquote(cell.strip()) for cell in _CELL[separator].findall(f"{separator}{row}")]
