"""Editing the names in one zone file: under a lock, validated, and written in one step."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from hxri.admin.editing.names import EditableNames
from hxri.admin.editing.saving import encode_like, locked, replace_files
from hxri.admin.editing.toml_text import rewrite
from hxri.identifiers.tree import Syntax
from hxri.settings.errors import ConfigError
from hxri.settings.loading import are_settings
from hxri.settings.toml_files import parse_toml, read_bytes
from hxri.text import decode
from hxri.zones.loading import ZoneLoader
from hxri.zones.model import Zone

_PACKAGE = Path(__file__).resolve().parents[2]


class ZoneEdit:
    """The names of a file, and the changes made to them so far.

    `labels` are the keys that lead to a name from the top of the file, such as ("team", "kim").
    Each may be any spelling of a name, an alias or a number.
    """

    def __init__(self, content: bytes, file: Zone) -> None:
        self._content = content
        self._file = file
        self._path = file.file
        self._document = parse_toml(content, self._path)
        if are_settings(self._document):
            raise ConfigError([f"{self._path}: holds settings; give a zone file that it names"])
        self._names = EditableNames(self._document, file)
        # Known once the edit is saved. A server does not load a file that has any.
        self.earlier_problems: Sequence[str] = ()

    def entry_at(self, labels: Sequence[str]) -> dict[str, Any] | None:
        """The name's keys, only to be read. A plain URL is given as {"url": …}."""
        return self._names.entry_at(labels)

    def update(self, labels: Sequence[str], keys: Mapping[str, Any]) -> None:
        """Set keys, creating the name and its parents if need be. None removes a key."""
        self._names.update(labels, keys)

    def validated_content(self) -> bytes:
        """Raises ConfigError if the edit would bring in a mistake."""
        old = parse_toml(self._content, self._path)
        try:
            text = rewrite(decode(self._content), old, self._document)
            content = encode_like(self._content, text)
        except UnicodeEncodeError:
            problem = f"{self._path}: the new text is not valid Unicode; check where it came from"
            raise ConfigError([problem]) from None
        if not self._means_the_edit(content):
            raise ConfigError([f"{self._path}: its layout defeats this edit; make it by hand"])
        if problems := self._problems_in(content):
            earlier = set(self._problems_in(self._content))
            if new_problems := [problem for problem in problems if problem not in earlier]:
                raise ConfigError(new_problems)
        self.earlier_problems = problems
        return content

    def _means_the_edit(self, content: bytes) -> bool:
        with suppress(ConfigError):
            return parse_toml(content, self._path) == self._document
        return False

    def _problems_in(self, content: bytes) -> list[str]:
        def read(path: Path) -> bytes:
            return content if path == self._path else read_bytes(path)

        loader = ZoneLoader(self._file, read)
        for _ in loader.load():
            pass
        return loader.problems


@contextmanager
def editing(path: Path, file: Zone | None = None) -> Iterator[ZoneEdit]:
    """Save the changes on leaving, or raise ConfigError and change nothing.

    `file` says where the zone stands. Without it, it is judged as that of an XRI 2.0 root.
    """
    file = file or Zone(
        key="", file_key="", name="=", file=path, syntax=Syntax.V2, canonical_id="="
    )
    real_path = Path(os.path.realpath(path))
    if real_path.is_relative_to(_PACKAGE):
        raise ConfigError([f"{path}: is part of the demo; start your own zone with: hxri init"])
    with ExitStack() as turn:
        with _explaining_failure(path):
            turn.enter_context(locked(real_path))
        original = read_bytes(real_path)
        edit = ZoneEdit(original, file)
        yield edit
        content = edit.validated_content()
        if read_bytes(real_path) != original:  # text editors and git do not take the lock
            raise ConfigError([f"{path}: another program changed it meanwhile; try again"])
        if content != original:
            with _explaining_failure(path):
                replace_files({real_path: content})


@contextmanager
def _explaining_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "check the path, and that you may write to the file and its folder"
        raise ConfigError([f"{path}: cannot be edited ({error.strerror}); {advice}"]) from None
