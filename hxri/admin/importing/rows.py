"""A table's rows, whichever kind of file they came from."""

import re
import unicodedata
from dataclasses import dataclass, field

from hxri.admin.export import unguard

_PADDING = "\ufeff\u200b\u200e\u200f\u2060\x1a\x00"
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")  # in text that was copied from a terminal
_TEXT_FORMULA = re.compile(r'="(.*)"', re.DOTALL)  # another way to keep "=name" from being run
# Word processors turn straight quotes into these, which no CSV reader takes for quoting.
_QUOTED = re.compile(
    "[\u201c\u201d\u201e\u00ab\u00bb](.*)[\u201c\u201d\u00ab\u00bb]"
    "|[\u2018\u2019\u201a](.*)[\u2018\u2019]"
    "|[\u2018\u2019]([=@+].*)"
)


@dataclass(frozen=True, slots=True)
class Row:
    place: str  # such as "line 3"
    cells: list[str]
    hyperlinks: dict[int, str] = field(default_factory=dict)  # by column
    faults: dict[int, str] = field(default_factory=dict)  # why a column has no value

    def text(self, column: int | None) -> str:
        if column is None or column >= len(self.cells):
            return ""
        cell = self.cells[column].strip().strip(_PADDING).strip()
        if formula := _TEXT_FORMULA.fullmatch(cell):
            return formula[1]
        return unguard(cell)

    def word(self, column: int | None) -> str:
        """A name, URL or heading: unlike a title, it never has quotes of its own around it."""
        text = _COLOUR_CODE.sub("", self.text(column)).strip()
        if quoted := _QUOTED.fullmatch(text):
            text = (quoted[1] or quoted[2] or quoted[3] or "").strip()
        return unicodedata.normalize("NFC", text)

    @property
    def filled_columns(self) -> list[int]:
        return [
            column
            for column, cell in enumerate(self.cells)
            if (cell and self.text(column)) or column in self.faults
        ]
