"""Making a TOML text mean something else, while every line that need not change stays as it is."""

from collections import defaultdict
from typing import Any, NamedTuple

from hxri.admin.editing.statements import KeyPath, Statement, statements_in
from hxri.admin.editing.values import assignments, edited_value_text, key_text, value_text

Table = dict[str, Any]


class _Splice(NamedTuple):
    start: int
    end: int
    text: str
    # At one offset a new header goes last, or it would take over the lines meant for another.
    opens_section: bool = False


def rewrite(text: str, old: Table, new: Table) -> str:
    """`text`, which means `old`, changed to mean `new`."""
    if "\n" not in text and "\r" in text:  # classic Mac OS line ends
        return rewrite(text.replace("\r", "\n"), old, new).replace("\n", "\r")
    first_line, _, _ = text.partition("\n")
    line_end = "\r\n" if first_line.endswith("\r") else "\n"
    if not text.endswith("\n"):
        return rewrite(text + line_end, old, new).removesuffix(line_end)
    rewriter = _Rewriter(text, line_end)
    rewriter.change_table((), old, new)
    return rewriter.result()


class _Rewriter:
    def __init__(self, text: str, line_end: str) -> None:
        self._text = text
        self._line_end = line_end
        self._splices: list[_Splice] = []
        self._at_or_below: defaultdict[KeyPath, list[Statement]] = defaultdict(list)
        for statement in statements_in(text):
            for length in range(len(statement.path) + 1):
                self._at_or_below[statement.path[:length]].append(statement)

    def result(self) -> str:
        self._splices.sort(key=lambda splice: (splice.start, splice.end, splice.opens_section))
        pieces, position = [], 0
        for splice in self._splices:
            pieces += [self._text[position : splice.start], splice.text]
            position = splice.end
        return "".join(pieces) + self._text[position:]

    def change_table(self, path: KeyPath, old: Table, new: Table) -> None:
        added = {}
        for key, value in new.items():
            if key not in old:
                added[key] = value
            elif value == old[key]:
                continue
            elif assignment := self._assignment_of((*path, key)):
                self._replace_value(assignment, old[key], value)
            elif isinstance(old[key], dict) and isinstance(value, dict):
                self.change_table((*path, key), old[key], value)
            else:
                self._remove((*path, key))
                added[key] = value
        for key in old.keys() - new.keys():
            self._remove((*path, key))
        if added:
            self._add(path, added)

    def _assignment_of(self, path: KeyPath) -> Statement | None:
        """The one `key = value` that holds all that is at this path, if it is written so."""
        first = self._at_or_below[path][0]
        return first if first.path == path and not first.is_header else None

    def _replace_value(self, statement: Statement, old: Any, new: Any) -> None:
        if not isinstance(old, dict):
            # A plain URL that gains paths or names becomes name.url = …, with more lines below.
            (path, new), *others = assignments(statement.path, new)
            if further_keys := path[len(statement.path) :]:
                suffix = f".{key_text(further_keys)}"
                self._splices.append(_Splice(statement.key_end, statement.key_end, suffix))
            self._add_lines(statement, others)
        start, end = statement.value_start, statement.value_end
        self._splices.append(
            _Splice(start, end, edited_value_text(self._text[start:end], old, new))
        )

    def _remove(self, path: KeyPath) -> None:
        for statement in self._at_or_below[path]:
            comment = self._text[statement.value_end : statement.end].lstrip()
            kept = self._indent_of(statement) + comment if comment else ""
            self._splices.append(_Splice(statement.start, statement.end, kept))

    def _add(self, table: KeyPath, added: Table) -> None:
        if not table and isinstance(added.get("names"), dict):
            self._add_section(("names",), added.pop("names"), len(self._text))
        statements = self._at_or_below[table]
        own_lines = [line for line in statements if len(line.section) <= len(table)]
        if own_lines:
            self._add_lines(own_lines[-1], _assignments_in(table, added))
        elif table:  # so far it is only implied, by the headers of tables below it
            self._add_section(table, added, statements[-1].end)
        else:
            self._splices.append(_Splice(0, 0, self._lines(_assignments_in((), added))))

    def _add_lines(self, after: Statement, lines: list[tuple[KeyPath, Any]]) -> None:
        relative = [(path[len(after.section) :], value) for path, value in lines]
        text = self._lines(relative, self._indent_of(after))
        self._splices.append(_Splice(after.end, after.end, text))

    def _add_section(self, table: KeyPath, added: Table, offset: int) -> None:
        header = f"{self._line_end}[{key_text(table)}]{self._line_end}"
        text = header + self._lines(_assignments_in((), added))
        self._splices.append(_Splice(offset, offset, text, opens_section=True))

    def _lines(self, lines: list[tuple[KeyPath, Any]], indent: str = "") -> str:
        return "".join(
            f"{indent}{key_text(path)} = {value_text(value)}{self._line_end}"
            for path, value in lines
        )

    def _indent_of(self, statement: Statement) -> str:
        key = self._text[statement.start : statement.key_end]
        return key.removesuffix(key.lstrip())


def _assignments_in(table: KeyPath, added: Table) -> list[tuple[KeyPath, Any]]:
    return [line for key, value in added.items() for line in assignments((*table, key), value)]
