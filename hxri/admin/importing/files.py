"""Telling what kind of file each one is, and reading the names in it."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from hxri.admin.importing.columns import ColumnChoice, NoTableError, table_score
from hxri.admin.importing.descriptors import read_descriptors, without_repeats
from hxri.admin.importing.names import ImportedName, Name
from hxri.admin.importing.rows import read_table
from hxri.admin.importing.tables import Table, read_csv, read_json, read_redirects
from hxri.descriptors.documents import read_document
from hxri.descriptors.limits import NO_LIMITS
from hxri.settings.errors import ConfigError
from hxri.settings.toml_files import read_bytes
from hxri.text import EncodingError, clip, decode

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"  # An .xlsx with a password has it too.
_MARKS_AND_SPACE = b"\x00\xef\xbb\xbf\xfe\xff \t\r\n"  # in UTF-8, UTF-16 and UTF-32
_ROWS_COMPARED = 200
_JSON_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[{\]])')


@dataclass(kw_only=True)
class NameReader:
    """Reads the names in files, as the options say, and keeps `notes` on what it passes over."""

    top: Name  # Names that show no root are below this one.
    columns: ColumnChoice
    sheets: Sequence[str]
    encoding: str | None
    notes: list[str] = field(default_factory=list)

    def read(self, files: Sequence[Path]) -> list[ImportedName]:
        """Return the names in all the files. Raises ConfigError if one cannot be understood."""
        names = []
        for file in files:
            try:
                names += self._read_file(file)
            except EncodingError as error:
                advice = "or name its encoding: --encoding cp1252"
                raise ConfigError([f"{file}: {error}, {advice}"]) from None
            except ValueError as error:
                raise ConfigError([f"{file}: {error}."]) from None
            except RecursionError:
                raise ConfigError([f"{file}: it is nested too deeply to hold links."]) from None
        return without_repeats(names, self.notes)

    def _read_file(self, file: Path) -> list[ImportedName]:
        data = read_bytes(file)
        if data.startswith(_XLS_SIGNATURE):
            raise ValueError("it is an old or encrypted workbook; save it as plain .xlsx or as CSV")
        if data.startswith(_ZIP_SIGNATURE):
            return self._read_workbook(data, file)
        if data[:400].lstrip(_MARKS_AND_SPACE).startswith(b"<"):
            # XML may declare its own encoding.
            return self._read_descriptors(
                decode(data, self.encoding) if self.encoding else data, file
            )
        text = decode(data, self.encoding)
        if not _JSON_START.match(text):
            return self._read_table(self._as_csv_or_list(text, str(file)))
        try:
            document = json.loads(text, object_pairs_hook=partial(self._as_object, file))
        except json.JSONDecodeError as error:
            raise ValueError(f"line {error.lineno} is not JSON ({error.msg})") from None
        if _is_jrd(document):
            return self._read_descriptors(text, file)
        return self._read_table(read_json(document, str(file)))

    def _as_object(self, file: Path, members: list[tuple[str, object]]) -> dict[str, object]:
        """Return the members of a JSON object, and note each name that stands twice."""
        counts = Counter(name for name, _ in members)
        repeated = (name for name, count in counts.items() if count > 1)
        self.notes += [f"{file}: {clip(name)!r} stands twice; the last counts" for name in repeated]
        return dict(members)

    def _as_csv_or_list(self, text: str, source: str) -> Table:
        """Return text as CSV, unless it gives more links as a list that is parted by spaces."""
        # Relative destinations count in any case, so that the lack of --base can be named.
        score = partial(table_score, choice=replace(self.columns, base="https://example.com"))
        table, listing = (
            read_csv(text, source, partial(table_score, choice=self.columns)),
            read_redirects(text, source),
        )
        has_heading, links = score(table.rows[:_ROWS_COMPARED])
        rows = listing.rows[1 : _ROWS_COMPARED + 1]
        plain = [row for row in rows if not row.faults]
        # Paths and URLs that are parted by tabs read both ways, and a list says more of each line.
        is_tabbed = all(row.cells[0].startswith("/") for row in table.rows if row.cells[1:])
        is_tabbed = is_tabbed and "\t" in text and ",\t" not in text and not self.columns.name
        is_list = score(rows)[1] > links or is_tabbed
        return listing if is_list and score(plain)[1] and not has_heading else table

    def _read_descriptors(self, body: bytes | str, file: Path) -> list[ImportedName]:
        return read_descriptors(read_document(body, limits=NO_LIMITS), file, self.top, self.notes)

    def _read_table(self, table: Table) -> list[ImportedName]:
        return read_table(table, self.columns, self.top, self.notes)

    def _read_workbook(self, data: bytes, file: Path) -> list[ImportedName]:
        """Read the sheets that were asked for, or else the first visible one that has links."""
        # This is imported here so that only a workbook pays for loading openpyxl.
        from hxri.admin.importing.workbooks import read_workbook

        sheets = read_workbook(data)
        if unknown := set(self.sheets) - {sheet.title for sheet in sheets}:
            titles = clip(", ".join(sheet.title for sheet in sheets), 300)
            raise ValueError(f"no sheet is called {min(unknown)!r}; give --sheet one of: {titles}")
        names: list[ImportedName] = []
        for sheet in (sheet for sheet in sheets if sheet.rows):
            source = f"{file}: sheet {sheet.title}"
            is_wanted = (
                sheet.title in self.sheets if self.sheets else not (names or sheet.is_hidden)
            )
            if not is_wanted:
                hidden = "is hidden, and " if sheet.is_hidden else ""
                self.notes.append(f"{source} {hidden}is not read; --sheet chooses the sheets")
                continue
            try:
                names += self._read_table(Table(source, sheet.rows))
            except NoTableError as error:
                self.notes.append(f"{source} is passed over; {error}")
            except ValueError as error:
                raise ValueError(f"sheet {sheet.title}: {error}") from None
        return names


def _is_jrd(document: object) -> bool:
    """Return whether JSON is a descriptor (RFC 7033 §4.4). Link shorteners have `links` too."""
    if not isinstance(document, dict):
        return False
    links = document.get("links")
    has_relations = isinstance(links, list) and any(
        isinstance(link, dict) and link.keys() & {"rel", "href", "template"} for link in links
    )
    return has_relations or isinstance(document.get("subject"), str)
