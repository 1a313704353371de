"""What every kind of file is read into: names with their zone keys, and where they belong."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

from pydantic import ValidationError

from hxri.admin.export import EntryTable
from hxri.identifiers.tree import Host, Syntax
from hxri.identifiers.xri import xri_or_none
from hxri.settings.toml_files import explain
from hxri.zones.labels import plain_spelling, subsegment_of
from hxri.zones.schema import KEYS


class Name(NamedTuple):
    """A root and the sub-segments below it."""

    root: str | None = None  # None if not known; in XRI 1.0 it has its prefix, as in xri:=
    subsegments: tuple[str, ...] = ()

    @classmethod
    def from_text(cls, text: str) -> Self | None:
        """Parse an XRI that is only a root and sub-segments. Return None for other text."""
        xri = xri_or_none(text)
        if xri is None or xri.path or xri.written.tail_text or isinstance(xri.written.root, Host):
            return None
        prefix = xri.syntax.prefix if xri.syntax is Syntax.V1 else ""
        return cls(f"{prefix}{xri.normalised.root}", tuple(xri.subsegments))

    def __str__(self) -> str:
        """Return the name as an XRI with its prefix."""
        prefix = "" if self.syntax is Syntax.V1 else Syntax.V2.prefix
        return f"{prefix}{self.root}{''.join(self.subsegments)}"

    @property
    def syntax(self) -> Syntax:
        return Syntax.V1 if (self.root or "").startswith(Syntax.V1.prefix) else Syntax.V2

    def below(self, top: "Name") -> tuple[str, ...]:
        """Return the sub-segments that follow those of `top`, or raise ValueError if none do."""
        if self.root not in (None, top.root):
            raise ValueError(
                f"its root is {self.root}, and the zone's {top.root}; see --under for another root"
            )
        depth = len(top.subsegments)
        start, wanted = (
            [plain_spelling(subsegment_of(each, top.syntax)) for each in name.subsegments[:depth]]
            for name in (self, top)
        )
        if start != wanted:
            raise ValueError("it is not below the name that the zone is for; see --under")
        if len(self.subsegments) == depth:
            raise ValueError("it is the zone's own name, which belongs in the zone above")
        return self.subsegments[depth:]


@dataclass(slots=True, kw_only=True)
class ImportedName:
    """What one row or one descriptor says about a name, or about one of its paths."""

    place: str  # such as "links.csv: line 3"
    name: Name = field(default_factory=Name)
    written: str = ""  # the name and its path, as the row spells them
    path: str = ""  # If there is one, `keys` are those of its entry.
    # None removes a key. A `url` that is not a list is only the first, so any mirrors stay.
    keys: EntryTable = field(default_factory=dict)
    state: str | None = None  # the cell of an export
    link: str | None = None  # the cell of an export
    is_descriptor: bool = False
    notes: list[str] = field(default_factory=list)  # what was mended or passed over
    problem: str | None = None  # why it cannot be imported
    is_refused: bool = False  # whether that problem is what it would do to the zone's links


def reason_for(error: Exception) -> str:
    """Return an error as a name's `problem`: one line, which names any key that is at fault."""
    lines = explain(error, "", KEYS) if isinstance(error, ValidationError) else [str(error)]
    return "; ".join(line.removeprefix(": ") for line in lines)
