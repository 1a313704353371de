"""The commands that read names without resolving them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

import click

from hxri.cli.common import (
    DEFAULT_HOST,
    DEFAULT_PORT,
    UserError,
    did_you_mean,
    json_option,
    point_at,
    say,
    say_json,
)
from hxri.identifiers.errors import ConversionError, XRISyntaxError
from hxri.identifiers.forms import (
    conversion_warnings,
    convert,
    forms_of,
    reading_warnings,
    relative_forms_of,
    suggestion_for,
)
from hxri.identifiers.iname import check_iname
from hxri.identifiers.qxri import qxri_from
from hxri.identifiers.spoofing import escape_suspects
from hxri.identifiers.tree import DEFAULT_LIMITS, Syntax
from hxri.identifiers.unparsed import from_any_form, read
from hxri.identifiers.uris import web_url
from hxri.identifiers.xri import XRI, compare, join
from hxri.passwords import hide_passwords

_LOCAL_PROXY = f"http://{DEFAULT_HOST}:{DEFAULT_PORT}/"
_SYNTAXES = click.Choice([syntax.value for syntax in Syntax])
_syntax_option = click.option(
    "--syntax", type=_SYNTAXES, default="2.0", show_default=True, help="For a name with no prefix."
)


@contextmanager
def _as_user_errors() -> Iterator[None]:
    """Turn a syntax or conversion error into a UserError that shows the fault and any fix."""
    try:
        yield
    except XRISyntaxError as error:
        lines = [f"{error}.", *point_at(error)]
        if suggestion := suggestion_for(error.text):
            lines.append(did_you_mean(suggestion))
        raise UserError("\n".join(lines)) from None
    except ConversionError as error:
        raise UserError(str(error)) from None


@click.command()
@click.argument("name")
@click.option("--base", help="Read NAME as a relative reference at this XRI.")
@click.option("--relative", is_flag=True, help="Read NAME as a relative reference with no base.")
@click.option("--proxy", default=_LOCAL_PROXY, show_default=True, help="For links and the MXRI.")
@_syntax_option
@json_option
def forms(
    name: str, base: str | None, relative: bool, proxy: str, syntax: str, as_json: bool
) -> None:
    """Validate NAME, and print its parts and every form."""
    if web_url(proxy) is None:
        raise UserError(f"--proxy should be an http or https URL, not {proxy!r}.")
    name = hide_passwords(name)
    document: dict[str, object] = {}
    with _as_user_errors():
        if base:
            start = read(hide_passwords(base), syntax)
            document["resolved"] = resolved = join(start, name)
            xri = XRI.from_text(resolved, start.syntax)
            document |= asdict(forms_of(xri, proxy))
        elif relative:
            document |= asdict(relative_forms_of(name.strip(), Syntax(syntax)))
        else:
            xri = read(name, syntax)
            qxri = qxri_from(from_any_form(name), xri.syntax, DEFAULT_LIMITS)
            warnings = reading_warnings(name, xri.syntax)
            document |= asdict(forms_of(xri, proxy, qxri=qxri, warnings=warnings))
    if as_json:
        say_json({"valid": True} | document)
        return
    for label, value in document.items():
        if value:
            text = " ".join(value) if isinstance(value, tuple) else str(value)
            say(f"{label:12}{escape_suspects(text)}")


@click.command("compare")
@click.argument("first")
@click.argument("second")
@_syntax_option
@json_option
def compare_(first: str, second: str, syntax: str, as_json: bool) -> None:
    """Tell whether two names are equivalent. The exit status is 1 if they are not."""
    with _as_user_errors():
        result = compare(read(first, syntax), read(second, syntax))
    if as_json:
        say_json(asdict(result))
    else:
        verdict = "Equivalent" if result.equivalent else "Different"
        say(f"{verdict}. {escape_suspects(result.reason)}")
    sys.exit(0 if result.equivalent else 1)


@click.command("convert")
@click.argument("name")
@click.option("--to", type=_SYNTAXES, default="2.0", show_default=True)
def convert_(name: str, to: str) -> None:
    """Rewrite NAME in the other syntax, or an http URL as an XRI."""
    with _as_user_errors():
        converted = convert(name, to)
    say(str(converted))
    for warning in conversion_warnings(name, converted):
        say(f"Warning: {escape_suspects(warning)}", err=True, colour="yellow")


@click.command()
@click.argument("name")
@json_option
def iname(name: str, as_json: bool) -> None:
    """Check NAME against the i-name policy. The exit status is 1 if it breaks a rule."""
    verdict = check_iname(name)
    if as_json:
        say_json(asdict(verdict))
    else:
        kind = f" ({verdict.scope}, {verdict.kind})" if verdict.kind else ""
        say(f"{'A valid' if verdict.valid else 'Not a valid'} i-name{kind}.")
        for problem in verdict.problems:
            say(f"- {problem}")
        if verdict.suggestion:
            say(f"The policy's spelling: {verdict.suggestion}")
    sys.exit(0 if verdict.valid else 1)
