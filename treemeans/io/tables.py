"""Find the trees in a table with a row a line: a RevBayes trace, or a file of CSV or TSV."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from treemeans.errors import InputError
from treemeans.io.newick.loose import LooseTrees, labels_in
from treemeans.io.text.passages import UNFINISHED, Ending, Passage, holds_a_tree, looks_like_a_tree
from treemeans.io.text.statements import COMMENT, QUOTED, Statement, masked, statements, unquote

_SEPARATORS = "\t,; "
_MOST_HEADING_ROWS = 10
_ROW = re.compile(r"^[ \t]*+[^\s#].*", re.MULTILINE)
_FIRST_QUOTED_BRACKET = re.compile(rf"""(?>[^('"]++|(?!{QUOTED})['"]|(?=.[^('"]*+['"]){QUOTED})*+({QUOTED})""")
# A line of names, a command, a tag, a comment that goes on, or a list in brackets that may be a tree.
_BEARS_ON_TREES = re.compile(
    r"^NAMES\t|(?i:^\s*+(?:translate|tread)\b|\bbegin\s++\w++\s*+;)|\[\s*+&|\[[^\[\]]*+$|\([^(), ]*+,[^() ]*+\)"
)
_NUMBERS = re.compile(r"[-+.\deE\t, ]++")
_CELL = {mark: re.compile(rf"{mark}((?>{QUOTED}|{COMMENT}|[^{mark}])*+)") for mark in _SEPARATORS}
# What follows the last bracket of a tree within its cell.
_REST_OF_CELL = {mark: re.compile(rf"""(?>{COMMENT}|[^{mark}])*+(?:;["']?)?""") for mark in _SEPARATORS}


class TreeTable(NamedTuple):
    """What separates the cells, the names of the columns, and how many rows that are no # lines come before the data.

    Names are in lower case, with underscores for spaces. Without a header there are none.
    """

    separator: str
    columns: list[str]
    heading: int = 0

    @property
    def is_trace(self) -> bool:
        """Whether RevBayes wrote it."""
        return "iteration" in self.columns


def table_in(head: str) -> TreeTable | None:
    """The layout of a file that starts with `head`, if it is a table."""
    rows = [line[0] for line in islice(_ROW.finditer(head), _MOST_HEADING_ROWS + 1)]
    heading = next((place for place, row in enumerate(rows) if _starts_trees(row)), None)
    # Rows above a table are not read, so they must hold nothing that bears on the trees.
    if heading is None or any(_BEARS_ON_TREES.search(row) for row in rows[:heading]):
        return None
    tables, row = list[TreeTable](), rows[heading]
    for separator in _SEPARATORS if heading else ():
        cells = _count_cells(row, separator)
        # A title can have as many commas as the first row by chance. The last row here may be cut short.
        others = [other for other in rows[heading + 1 : heading + 3] if "(" in other and not head.endswith(other)]
        regular = cells > 1 and all(_count_cells(other, separator) == cells for other in others)
        for header in reversed(rows[:heading]):
            columns = _column_names(header, separator)
            table = TreeTable(separator, columns, heading)
            if len(columns) < 2 or (separator == " " and not table.is_trace):
                continue
            # R's write.table gives the column of row names no name.
            if regular and cells - len(columns) in (0, int('"' in header)):
                tables.append(table._replace(columns=[""] * (cells - len(columns)) + columns))
            elif table.is_trace and separator == "\t" and "\t" in row:
                tables.append(table)
    if tables:
        return max(tables, key=lambda table: table.is_trace)
    quoted = _FIRST_QUOTED_BRACKET.match(row)
    return TreeTable(",", []) if quoted and holds_a_tree(quoted[1]) else None


def _starts_trees(row: str) -> bool:
    """Whether a row has a tree, or the start of one that is wrapped."""
    if looks_like_a_tree(row) or row.count("(") != row.count(")") or row.lstrip().startswith("("):
        return True
    return (quoted := _FIRST_QUOTED_BRACKET.match(row)) is not None and holds_a_tree(quoted[1])


def _column_names(header: str, separator: str) -> list[str]:
    return [name.lower().replace(" ", "_") for name in _cells(header, separator)]


def _count_cells(row: str, separator: str) -> int:
    """The number of cells in a row, or 0 if its brackets do not balance. A tree's own semicolon ends no cell."""
    bare, depth, count = masked(row).rstrip("; "), 0, 1
    bare = " ".join(bare.split()) if separator == " " else bare.replace(";;", ";")
    for mark in re.findall(f"[(){separator}]", bare):
        depth += (mark == "(") - (mark == ")")
        count += mark == separator and depth == 0
    return 0 if depth else count


def passages_in_table(lines: Iterable[Statement], table: TreeTable, loose: LooseTrees) -> Iterator[Passage]:
    """The tree of each row."""
    heading, is_trace, headers = table.heading, table.is_trace, 0
    for row in lines:
        if row.text.lstrip().startswith("#"):
            loose.omissions.add_remarks(row, len(row.text))
            continue
        # Files that were joined together repeat the header.
        if (heading := heading - 1) >= 0 or (table.columns and _is_header(row.text, table)):
            headers += 1
            continue
        stop, cells = _split(row.text, table.separator)
        found = _trees_in(row.text[:stop], row.line, table, loose)
        if table.columns and len(found) > 1:
            raise InputError("the table has several columns of trees: keep one", loose.file, row.line)
        if table.columns and not found and any(map(str.isalnum, row.text)):
            if is_trace and row.closed:
                raise InputError("this row of the trace has no tree", loose.file, row.line)
            loose.omissions.add(UNFINISHED if is_trace else "a row with no tree was skipped", row.line)
        for passage in found:
            if is_trace:
                named, tree = dict(zip(table.columns, cells, strict=False)), passage.tree
                tree.from_mcmc, tree.replicate = True, named.get("replicate_id", "")
                tree.name, tree.log = named.get("iteration", ""), headers
            if passage.ending is Ending.OPEN and (row.closed or is_trace):
                yield passage._replace(ending=Ending.CLOSED if row.closed else Ending.CUT)
            else:
                yield passage


def _trees_in(text: str, line: int, table: TreeTable, loose: LooseTrees) -> list[Passage]:
    # A row of a trace is nearly always numbers and then one tree, which needs no search.
    start = numbers.end() if table.is_trace and (numbers := _NUMBERS.match(text)) else 0
    if start and text.find(";") == len(text) - 1 and (passage := loose.alone(text[start:-1], line)):
        return [passage]
    return [passage for part in statements([text], loose.file, line=line) for passage in loose.find(part)]


def _is_header(row: str, table: TreeTable) -> bool:
    if ";" in row and table.separator != ";":
        return False
    return list(filter(None, _column_names(row, table.separator))) == list(filter(None, table.columns))


def _split(row: str, separator: str) -> tuple[int, list[str]]:
    """Where the last cell with a tree ends, and the cells. All from the first bracket to there counts as one."""
    first, last = row.find("("), row.rfind(")")
    if first < 0 or last < first:
        return len(row), []
    end = last
    while (earlier := _before_note(row, last, separator)) is not None:
        last = earlier
    rest = _REST_OF_CELL[separator].match(row, last)
    assert rest is not None
    # More brackets open than close in a row that is cut short. Parsing needs all of it to say so.
    stop = rest.end() if row.find("(", end) < 0 else len(row)
    return stop, _cells(row[:first] + ('"' if row[stop - 1] == '"' else "x") + row[stop:], separator)


def _before_note(row: str, last: int, separator: str) -> int | None:
    """The closing bracket before the one at `last`, if that is a note's in a cell after a tree, as in Smith (2001)."""
    opening = row.rfind("(", 0, last)
    if opening < 0 or row.find(")", opening) != last or (earlier := row.rfind(")", 0, opening)) < 0:
        return None
    before, note = row[:opening], row[opening : last + 2]
    if separator not in row[earlier:opening] or before.count("(") != before.count(")") or looks_like_a_tree(note):
        return None
    return earlier if looks_like_a_tree(before) and not labels_in(note) & labels_in(before) else None


def _cells(row: str, separator: str) -> list[str]:
    row = " ".join(row.split()) if separator == " " else row
    if '"' not in row and "[" not in row:
        return list(map(str.strip, row.split(separator)))
    return [unquote(cell.strip()) for cell in _CELL[separator].findall(f"{separator}{row}")]
