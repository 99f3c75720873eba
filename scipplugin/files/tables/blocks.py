"""Several tables in one file, one below the other."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from scipplugin.files.errors import FileError, counted, listed, quoted
from scipplugin.files.tables.dates import is_date
from scipplugin.files.tables.grid import Row
from scipplugin.files.tables.numerals import is_number, is_text


@dataclass
class _Block:
    """Lines without numbers, and the data that follow them."""

    above: list[Row]
    data: list[Row] = field(default_factory=list)

    @property
    def width(self) -> int:
        return max(row.length for row in self.data[:20])

    @property
    def title(self) -> str:
        lines = self.above[:-1] or self.above or self.data
        return " ".join(filter(None, lines[-1].cells))


def chosen_table(titles: Sequence[str], choice: str | None, notes: list[str]) -> int:
    """The position of the table that `choice` names by its title or number; else the first."""
    numbered = listed([f"{number}: {title}" for number, title in enumerate(titles, 1)])
    if choice is None:
        if len(titles) > 1:
            notes.append(f"Read the first of {len(titles)} tables; --table chooses: {numbered}.")
        return 0
    wanted = choice.casefold()
    if choice.isdecimal() and len(choice) < 4:
        found = [i for i in range(len(titles)) if i + 1 == int(choice)]
    else:
        found = [i for i, title in enumerate(titles) if choice == title]
        found = found or [i for i, title in enumerate(titles) if wanted in title.casefold()]
    if len(found) != 1:
        raise FileError(
            f"--table {quoted(choice)} fits {counted(len(found), 'table')}; "
            f"give a number out of {numbered}"
        )
    notes.append(f"Read table {found[0] + 1} of {len(titles)}, {quoted(titles[found[0]])}.")
    return found[0]


def rows_of_table(rows: list[Row], choice: str | None, notes: list[str]) -> list[Row]:
    """The rows of one table, with the lines around it."""
    tables: list[_Block] = []
    repeats = 0
    for block in _blocks(rows):
        last = tables[-1] if tables else None
        if last is None:
            tables.append(block)
        elif _continues(last, block):
            last.data += block.data
            repeats += 1
        elif _is_preamble(last, block):
            tables[-1] = _Block(last.above + last.data + block.above, block.data)
        else:
            tables.append(block)
    if repeats:
        notes.append(f"Skipped {counted(repeats, 'repetition')} of the column names.")
    if len(tables) == 1 and choice is None:
        return tables[0].above + tables[0].data
    table = tables[chosen_table([table.title for table in tables], choice, notes)]
    return table.above + table.data


def _blocks(rows: list[Row]) -> list[_Block]:
    blocks = [_Block([])]
    pending: list[Row] = []
    for row in rows:
        if not row.has_number():
            pending.append(row)
            continue
        current = blocks[-1]
        if not current.data:
            current.above = pending
        elif pending:
            # Dates for which no value is known still belong to the table above.
            while pending and is_date(pending[0].cell(0)):
                current.data.append(pending.pop(0))
            if any(_names_columns(line, row) for line in pending) and (
                _is_set_apart(pending, current.data[-1]) or _begins_alike(pending, current.above)
            ):
                blocks.append(_Block(pending))
            else:
                current.data += pending
        blocks[-1].data.append(row)
        pending = []
    blocks[-1].data += pending
    return blocks


def _names_columns(line: Row, below: Row) -> bool:
    """Whether there is text above every number but the first cell, which may be a label."""
    names = line.cells + [""] * below.size
    above_numbers = [names[j] for j, cell in enumerate(below.cells) if j and is_number(cell)]
    return 2 * sum(map(is_text, above_numbers)) > len(above_numbers) and not is_date(names[0])


def _is_set_apart(lines: list[Row], before: Row) -> bool:
    """Whether a blank line or a title comes first."""
    return lines[0].line > before.line + 1 or (len(lines) > 1 and lines[0].length == 1)


def _begins_alike(lines: list[Row], above: list[Row]) -> bool:
    """Whether the column names come again, or others under the same first title."""
    corner = lines[-1].cell(0)
    return _is_same(lines, above) or bool(above and corner and corner == above[-1].cell(0))


def _is_same(lines: list[Row], above: list[Row]) -> bool:
    return [line.cells for line in lines] == [line.cells for line in above[-len(lines) :]]


def _continues(last: _Block, block: _Block) -> bool:
    """Files that were joined, and printed pages, repeat the column names and nothing else."""
    return _is_same(block.above, last.above) and not _is_set_apart(block.above, last.data[-1])


def _is_preamble(last: _Block, block: _Block) -> bool:
    """Lines such as "Rows,250" above the column names are no table."""
    count = sum(row.has_number() for row in last.data[:50])
    is_narrow = last.width <= 2 and (last.width < block.width or not last.above)
    return is_narrow or (count < 2 and not (last.above and last.above[-1].length >= last.width))
