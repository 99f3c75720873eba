"""The names that the user leaves out. They may be met at any step of reading."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from scipplugin.files.errors import FileError, listed, quoted


class Exclusions:
    """Remembers which names were met, so that a misspelt one does not pass unnoticed."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._met = dict.fromkeys(names, False)
        self._offered: dict[str, None] = {}

    def kept(self, names: Sequence[str]) -> list[int]:
        """The positions of the names that are not left out."""
        if self._met:
            self._offered.update(dict.fromkeys(filter(None, names)))
            self._met.update((name, True) for name in names if name in self._met)
        return [i for i, name in enumerate(names) if name not in self._met]

    def finally_kept(self, names: Sequence[str], notes: list[str]) -> list[int]:
        """As `kept`, for the last list in which a name can be met."""
        kept = self.kept(names)
        if unknown := [name for name, is_met in self._met.items() if not is_met]:
            folded = {name.casefold(): name for name in self._offered}
            close = [folded[name] for name in get_close_matches(unknown[0].casefold(), folded, 3)]
            hint = f"the nearest are {listed(close)}" if close else f"there are {listed(names)}"
            raise FileError(f"--exclude {quoted(unknown[0])}: no column has that name; {hint}")
        if not kept:
            raise FileError("--exclude leaves no column of numbers")
        if self._met:
            notes.append(f"Left out {listed(list(self._met))}.")
        return kept
