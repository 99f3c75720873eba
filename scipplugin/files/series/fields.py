"""The several fields that vendors give for one asset, and which of them to use."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from scipplugin.files.errors import FileError, listed, quoted
from scipplugin.files.tables.layout import Layout

_ADJUSTED = r"adj(usted)?~(clos(e|ing)|price|prc)(~price)?|(close|price)~adj(usted)?|adjusted"
_TOTAL_RETURN = r"tot(al)?~return~index[a-z_]*"
_CLOSE = r"clos(e|ing)(~(price|last))?|px~last|last(~price)?|prccd|schluss(kurs)?|clôture|cierre"
_RETURN = r"((daily|weekly|monthly|total|simple|dly|mth)~)?ret(urns?)?"
_PRICE = r"prices?|prc|nav|kurs|value"
_OTHER = r"(adj(usted)?~|px~)?(open|high|low|volume|bid|ask)(~price)?"
# From the best to use down to those that are used only on request.
_FIELDS = [
    pattern.replace("~", r"[\W_]*")
    for pattern in (_ADJUSTED, _TOTAL_RETURN, _CLOSE, _RETURN, _PRICE, _OTHER)
]
_RANKED = [re.compile(pattern, re.IGNORECASE) for pattern in _FIELDS]
_UNUSABLE = len(_FIELDS) - 1
_STYLES = frozenset({"value", "high", "low"})
_EDGES = " _.,:;|/-()[]'\""
_SEPARATOR = re.compile(f"[{re.escape(_EDGES)}]+")
_JOINT = re.compile(_SEPARATOR.pattern + r"|(?<=\w)(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z])")
_NUMBER_OR_CURRENCY = re.compile(r"^\d\. | ?\((?:[A-Z]{3}|[$€£])\)$")


@dataclass(frozen=True)
class Series:
    """A column of the file, as one field of one asset."""

    column: int
    asset: str
    field: str


def rank(field: str) -> int | None:
    """The lower, the better a field is to use. None for a name that is not a known field."""
    name = _NUMBER_OR_CURRENCY.sub("", field).strip(_EDGES + "*")
    return next((i for i, pattern in enumerate(_RANKED) if pattern.fullmatch(name)), None)


def is_return(field: str) -> bool:
    """Whether a field's name says that it holds returns."""
    return rank(field) == rank("return")


def chosen_field(fields: Sequence[str], wanted: str | None) -> str:
    """The field that is `wanted`, else the adjusted close, else the close, and so on."""
    fields = list(dict.fromkeys(fields))
    if wanted is not None:
        if found := [field for field in fields if _key(field) == _key(wanted)]:
            return found[0]
        raise FileError(f"--field {quoted(wanted)} is not one of {listed(fields)}")
    ranks = [_UNUSABLE if (found_rank := rank(f)) is None else found_rank for f in fields]
    if len(fields) > 1 and min(ranks) == _UNUSABLE:
        raise FileError(
            f"each asset has the fields {listed(fields)}, and none is known as a closing price "
            "or a return; name the one to use with --field"
        )
    return fields[ranks.index(min(ranks))]


def columns_by_asset(layout: Layout, wanted: str | None) -> list[Series] | None:
    """Each column's asset and field, if the column names tell of both."""
    return _from_rows(layout, wanted) or _from_affixes(layout, wanted)


def one_for_each_asset(series: list[Series], wanted: str | None, notes: list[str]) -> list[Series]:
    """Choose a field. An asset without an adjusted close, such as an index, gives its close."""
    by_asset: dict[str, list[Series]] = {}
    for each in series:
        by_asset.setdefault(each.asset, []).append(each)
    chosen = []
    for asset, own in by_asset.items():
        fields = [each.field for each in own]
        field = chosen_field(fields, wanted)
        if fields.count(field) > 1:
            raise FileError(f"{quoted(asset)} has more than one column {quoted(field)}")
        chosen.append(own[fields.index(field)])
    used = list(dict.fromkeys(each.field for each in chosen))
    others = [f for f in dict.fromkeys(each.field for each in series) if f not in used]
    kinds = [(rank(each.field) == _UNUSABLE, is_return(each.field)) for each in chosen]
    if len(set(kinds)) > 1:
        odd = chosen[kinds.index(Counter(kinds).most_common()[-1][0])]
        raise FileError(
            f"{quoted(odd.asset)} has {quoted(odd.field)}, unlike the other assets; "
            "leave it out with --exclude"
        )
    if others or len(used) > 1:
        note_field(used, others, notes)
    return chosen


def note_field(used: Sequence[str], others: Sequence[str], notes: list[str]) -> None:
    """Say which field was taken."""
    rest = f", not {listed(others)}" if others else ""
    notes.append(f"Used the field {listed(used)} of each asset{rest}; see --field.")


def _key(field: str) -> str:
    return _SEPARATOR.sub("", field).casefold()


def _is_field(name: str, wanted: str | None) -> bool:
    return rank(name) is not None or (wanted is not None and _key(name) == _key(wanted))


def _from_rows(layout: Layout, wanted: str | None) -> list[Series] | None:
    """One row of the header names the fields and another the assets, in either order."""
    columns = layout.value_columns
    levels = [level for row in layout.above[-6:] if (level := _level(row.cells, layout))]
    if len(levels) < 2:
        return None
    known = [sum(_is_field(name, wanted) for name in level) for level in levels]
    usable = [sum(_is_usable(name, wanted) for name in level) for level in levels]
    best = max(range(len(levels)), key=lambda i: (usable[i], known[i]))
    is_product = all(len(set(level)) < len(level) for level in levels)
    if 2 * known[best] <= len(columns) and not (usable[best] and is_product):
        _refuse_unknown_fields(levels)
        return None
    fields = levels.pop(best)
    # Of the rows that name the assets equally well, the one with the column names is preferred.
    titles = list(map(layout.title, columns))
    assets = max(reversed(levels), key=lambda level: (len(set(level)), level == titles))
    if len(set(zip(assets, fields, strict=True))) < len(columns):
        return None  # What is left then is refused, if it has several fields.
    if len(set(assets)) == 1 and len(columns) > 1 and not all(map(layout.above[0].cell, columns)):
        return None  # A title, above columns that are called Low and Value.
    return list(map(Series, columns, assets, fields))


def _level(cells: list[str], layout: Layout) -> list[str] | None:
    """A name for each column of values. One that is blank lies under a merged cell."""
    cells = cells + [""] * (layout.value_columns[-1] + 1 - len(cells))
    if sum(map(bool, cells)) < 2:
        return None
    for j in range(1, len(cells)):
        cells[j] = cells[j] or cells[j - 1]
    names = [cells[j] for j in layout.value_columns]
    return names if all(names) else None


def _refuse_unknown_fields(levels: list[list[str]]) -> None:
    first, second = sorted(levels, key=lambda level: len(set(level)))[-2:]
    if len(set(second)) < len(second) == len(set(zip(first, second, strict=True))):
        raise FileError(
            f"the columns have two names each, out of {listed(list(dict.fromkeys(first)))} and "
            f"{listed(list(dict.fromkeys(second)))}; name the field to use with --field"
        )


def _from_affixes(layout: Layout, wanted: str | None) -> list[Series] | None:
    """Names such as "AAPL.Close", "close_AAPL" and "('Close', 'AAPL')"."""
    titles = list(map(layout.title, layout.value_columns))
    splits = list(map(_splits, titles))
    known = [[pair for pair in own if _is_field(pair[1], wanted)] for own in splits]
    # "Adj Close" is longer than "Close", and in "LOW.Close" the better field is the field.
    best = [min(own, key=lambda p: _preference(p[1], wanted), default=None) for own in known]
    fields_of = Counter(pair[0] for pair in best if pair)
    priced = {pair[0] for pair in best if pair and _is_usable(pair[1], wanted)}
    # A field that is not known, such as "AAPL.Dividends", shows by its asset.
    pairs = [
        max(
            (each for each in own if each[0] in fields_of),
            key=lambda each: (each[0] in priced, each == pair, fields_of[each[0]]),
            default=None,
        )
        for own, pair in zip(splits, best, strict=True)
    ]
    found = [pair for pair in pairs if pair]
    is_quote = bool(priced) or any(_key(field) in ("open", "volume", "bid") for _, field in found)
    repeated = sum(count for count in Counter(asset for asset, _ in found).values() if count > 1)
    if wanted is None and not (is_quote and 2 * repeated > len(titles) and _are_quotes(found)):
        return None
    if not found:
        return None
    if None in pairs:
        raise FileError(
            f"{quoted(titles[pairs.index(None)])} names no field, unlike "
            f"{quoted(titles[pairs.index(found[0])])}; rename it, or leave it out with --exclude"
        )
    return [Series(j, *pair) for j, pair in zip(layout.value_columns, found, strict=True)]


def _are_quotes(pairs: list[tuple[str, str]]) -> bool:
    """Funds called "Small Value" and "Small Growth" are not two fields of one asset."""
    return any(rank(field) is not None and _key(field) not in _STYLES for _, field in pairs)


def _is_usable(field: str, wanted: str | None) -> bool:
    return _preference(field, wanted)[0] < _UNUSABLE


def _preference(field: str, wanted: str | None) -> tuple[int, int]:
    found = rank(field)
    is_wanted = wanted is not None and _key(field) == _key(wanted)
    return -1 if is_wanted else len(_FIELDS) if found is None else found, -len(field)


def _splits(title: str) -> list[tuple[str, str]]:
    """Every way to part a title into an asset and a field."""
    text = title.strip(_EDGES)
    halves = [(text[: m.start()], text[m.end() :]) for m in _JOINT.finditer(text[:200])]
    return halves + [(second, first) for first, second in halves]
