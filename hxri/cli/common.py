"""What the commands share: options, safe output, creating files, and opening a resolver.

Every command loads this module, so what only some of them need is imported where it is used.
"""

import io
import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from hxri.identifiers.errors import XRISyntaxError
from hxri.identifiers.spoofing import escape_suspects
from hxri.passwords import hide_passwords, without_passwords
from hxri.text import clip, visible

if TYPE_CHECKING:
    from hxri.resolver import Resolver
    from hxri.settings.schema import Settings

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8000
SETTINGS_FILE = "hxri.toml"

FILE = click.Path(dir_okay=False, path_type=Path)

config_option = click.option(
    "--config",
    type=FILE,
    envvar="HXRI_CONFIG",
    show_envvar=True,
    help="The settings file. Without one, the demo zones are the roots.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


class UserError(click.ClickException):
    """A mistake in the user's input. click prints the message, and exits with status 2."""

    exit_code = 2

    def __init__(self, message: str) -> None:
        super().__init__(terminal_safe(message))


def terminal_safe(text: str) -> str:
    """Return `text` with passwords hidden, and with characters that act on a terminal escaped."""
    return visible(hide_passwords(text))


def say(text: str, *, err: bool = False, colour: str | None = None) -> None:
    """Print `text` safely as one line, on standard error if `err` is set.

    A failure to write to standard error is ignored, so that a remark cannot stop the command.
    """
    try:
        click.secho(terminal_safe(text).replace("\n", "\\n"), err=err, fg=colour)
    except OSError:
        if not err:
            raise


def say_json(document: dict[str, Any], indent: int | None = 2) -> None:
    """Print `document` as JSON, with the passwords in its URLs hidden."""
    click.echo(json.dumps(without_passwords(document), indent=indent))


def point_at(error: XRISyntaxError) -> list[str]:
    """Return two lines that put a caret under the fault, or none if the text has a password."""
    from rich.cells import cell_len  # here, so that only a mistake pays for loading it

    before = terminal_safe(
        escape_suspects(error.text[max(0, error.position - 60) : error.position])
    )
    after = escape_suspects(clip(error.text[error.position :], 60))
    lines = [f"  {before}{after}", f"  {' ' * cell_len(before)}^"]
    if hide_passwords(error.text) != error.text:
        return []  # an excerpt could show part of the password
    return lines


def did_you_mean(suggestion: str) -> str:
    """Return the line that offers `suggestion`, with its deceptive characters escaped."""
    return f"Did you mean {escape_suspects(suggestion)}"


def create_files(contents: Mapping[Path, bytes], private: Path | None = None) -> None:
    """Create all of these files, or none: raise UserError if any exists or cannot be written.

    Only its owner may read the one that `private` names.
    """
    written: list[Path] = []
    for path, content in contents.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
            mode = 0o600 if path == private else 0o666
            with os.fdopen(os.open(path, flags, mode), "wb") as file:
                written.append(path)
                file.write(content)
        except OSError as error:
            for created in written:
                created.unlink()
            message = f"{error.filename or path}: {error.strerror}. Nothing was written or changed."
            raise UserError(f"{message} Choose another place.") from None
    for path in written:
        say(f"Wrote {path}", err=True)


def open_resolver(config: Path | None) -> "Resolver":
    """Return a resolver under the settings file `config`, to be closed when the command ends."""
    from hxri.resolver import Resolver

    resolver = Resolver(config)
    click.get_current_context().call_on_close(resolver.close)
    mention_demo_names(config, resolver.settings)
    return resolver


def mention_demo_names(config: Path | None, settings: "Settings") -> None:
    """Print a note if the demo names are in use where the operator probably expects their own."""
    if notice := demo_names_notice(config, settings):
        say(f"Note: {notice}", err=True, colour="yellow")


def demo_names_notice(config: Path | None, settings: "Settings") -> str | None:
    """Return a note if the demo names are in use, probably by mistake, and otherwise None."""
    from hxri.settings.loading import DEMO_SETTINGS, uses_demo_zones

    if config is None and Path(SETTINGS_FILE).is_file():
        advice = f"To use the settings in this folder, add --config {SETTINGS_FILE}"
    elif config and uses_demo_zones(settings) and config.resolve() != DEMO_SETTINGS.resolve():
        advice = f"{config} names no roots: add [[roots]] to it, or give --config another file."
    else:
        return None
    return f"using the demo names. {advice}"


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Run a command so that an input or output error ends it with a message, not a traceback.

    This covers standard streams that are closed, full, or unable to show some characters.
    """
    _replace_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # as standard error has it already
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except OSError as error:
        failure = UserError(_describe(error))
        with suppress(OSError):
            failure.show()
        sys.exit(failure.exit_code)
    finally:
        _discard_unwritable(sys.stdout)
        _discard_unwritable(sys.stderr)


def _replace_closed_streams() -> None:
    """Open the null device for each standard stream that is closed, which Python sets to None.

    Opened in this order, each gets its usual file descriptor.
    """
    if sys.stdin is None:
        sys.stdin = os.fdopen(os.open(os.devnull, os.O_RDONLY))
    if sys.stdout is None:
        # Opened for reading, so that printing fails and the output is not silently lost.
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", errors="backslashreplace")


def _describe(error: OSError) -> str:
    reason = error.strerror or str(error)
    if error.filename:
        return f"{error.filename}: {reason}."
    return f"Input or output failed: {reason}. Check that the output is open and has room."


def _discard_unwritable(stream: TextIO) -> None:
    """Flush `stream`, or point it at the null device if that fails.

    Otherwise Python tries again as it exits, and prints the exception.
    """
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
