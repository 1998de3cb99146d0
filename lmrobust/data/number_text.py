"""Numbers as a spreadsheet writes them, if they can be read in only one way."""

import re

import pandas as pd

# The marks between thousands, and the decimal mark that goes with them.
_CONVENTIONS = ((",", "."), (".", ","), (" \u00a0\u202f'’", "."), (" \u00a0\u202f'’", ","))
_READ_AGAIN = 'Give pandas.read_csv the separator and the decimal mark, as in sep=";", decimal=",".'


def _reading(cells: list[str], groups: str, point: str) -> tuple[str, ...] | None:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+|\d*)"
    pattern = re.compile(rf"[-+−]?{whole}(?:[{point}]\d*)?(?:[eE][-+]?\d+)?|(?i:nan)")
    if not all(map(pattern.fullmatch, cells)):
        return None
    marks = str.maketrans(point, ".", groups)
    return tuple(cell.translate(marks) for cell in cells)


def plain_numbers(column: pd.Series, what: str) -> pd.Series:
    """A column of such text, in Python's spelling. Any other column is returned as it is."""
    seen = column.notna().to_numpy()
    cells = column[seen].tolist()
    if not all(isinstance(cell, str) for cell in cells):
        return column
    cells = [cell.strip() for cell in cells]
    marked = [cell for cell in cells if re.search(r"[,\s'’]|\..*\.", cell)]
    readings = {_reading(cells, *marks) for marks in _CONVENTIONS if marked} - {None}
    if len(readings) > 1:
        raise ValueError(
            f"{what} has the text {marked[0]!r}, which is ambiguous: its comma may mark thousands "
            'or decimals. Read the file with thousands="," or decimal="," (pandas.read_csv).'
        )
    values = column.to_numpy(object, copy=True)
    values[seen] = readings.pop() if readings else cells
    return pd.Series(values, column.index, object)


def require_separated(frame: pd.DataFrame, what: str) -> None:
    """Refuse what `read_csv` makes of a file whose commas are decimal marks, or that has none."""
    index, texts = frame.index, [j for j, dtype in enumerate(frame.dtypes) if dtype.kind in "OU"]
    before = "" if re.search(r"[;\t|]", "".join(map(str, frame.columns[:1]))) else r"\d"
    for cell in [*index[:5], *(cell for j in texts for cell in frame.iloc[:5, j])]:
        if re.search(before + r'"?(;|\t|\\t|\|)"?-?\d', str(cell)):
            raise ValueError(f"{what} has several fields in the cell {cell!r}. {_READ_AGAIN}")
    is_whole = index.dtype.kind == "i" and index.name is None and frame.shape[1] == 1
    if is_whole and not index.is_unique and (index.diff() == 1).mean() < 0.5:
        decimals = pd.to_numeric(frame.iloc[:, 0], errors="coerce").dropna()
        if ((decimals >= 0) & (decimals % 1 == 0)).all():
            raise ValueError(
                f"{what} has whole numbers, and an index that repeats, as when a decimal comma is "
                f"taken for a separator. {_READ_AGAIN} If the values are right, drop the index."
            )
