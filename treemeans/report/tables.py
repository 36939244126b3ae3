"""Tables in which users' text stays text, in a spreadsheet too."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import treemeans as tm
from treemeans.trees.names import printable


def tsv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """Tab-separated lines, with every digit of each number."""
    return "".join(tsv_lines(header, rows))


def tsv_lines(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    """The same, one at a time, for a table that is too large to hold."""
    for row in chain([header], rows):
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerow(map(_cell, row))
        yield text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula. An apostrophe before it prevents that."""
    if isinstance(value, list | tuple | frozenset):
        value = ",".join(map(str, sorted(value) if isinstance(value, frozenset) else value))
    if not isinstance(value, str):
        return str(value).lower() if isinstance(value, bool) else value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text


def origin_columns(sample: "tm.Sample") -> dict[str, Any]:
    """The columns that say which tree a row is."""
    from treemeans.trees.origins import origins_of

    origins = origins_of(sample, len(sample))
    runs = [origins.runs[run] for run in origins.run.tolist()]
    columns = {
        "tree": range(1, len(sample) + 1),
        "file": [run.file for run in runs],
        "replicate": [run.replicate for run in runs],
        "number": origins.numbers.tolist(),
        "name": origins.names.tolist(),
    }
    if origins.rates is not None:
        columns["rate"] = origins.rates.tolist()
    return columns


def distance_rows(sample: "tm.Sample", spread: "tm.stats.Spread") -> list[dict[str, Any]]:
    """Each tree's origin, its distance, and what is wrong with it."""
    columns = origin_columns(sample)
    sources = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [source | row for source, row in zip(sources, spread.table(), strict=True)]


def distance_table(sample: "tm.Sample", spread: "tm.stats.Spread") -> str:
    """`distance_rows` as TSV."""
    rows = distance_rows(sample, spread)
    return tsv(list(rows[0]), (row.values() for row in rows))
