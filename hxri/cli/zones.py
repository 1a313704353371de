"""The commands for operators of a naming community."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import click

from hxri.cli.common import FILE, UserError, config_option, create_files, say
from hxri.cli.opening import open_resolver
from hxri.descriptors.limits import NO_LIMITS
from hxri.descriptors.reading import read_document
from hxri.resolution.status import ResolutionError
from hxri.settings.errors import ConfigError
from hxri.settings.key_files import certificate_problems
from hxri.settings.loading import load_settings, validate_settings
from hxri.settings.schema import RootSettings, ZoneSettings
from hxri.settings.toml_files import read_bytes, read_toml
from hxri.text import EncodingError, decode
from hxri.zones.checking import Findings
from hxri.zones.importing.descriptors import import_descriptors
from hxri.zones.importing.draft import ZoneDraft
from hxri.zones.importing.spreadsheet import import_spreadsheet

_STARTER = Path(__file__).parent.parent / "zones" / "starter"
_SETTINGS = "hxri.toml"
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
_MARKS_AND_SPACE = b"\x00\xef\xbb\xbf\xfe\xff \t\r\n"  # in UTF-8, UTF-16 and UTF-32


@click.command()
@click.argument("folder", default=".", type=click.Path(file_okay=False, path_type=Path))
def init(folder: Path) -> None:
    """Write a commented settings file and zone into FOLDER."""
    create_files(
        {folder / file.name: file.read_bytes() for file in sorted(_STARTER.glob("*.toml"))}
    )
    say(f"Next: edit the zone, and run: hxri serve --config {folder / _SETTINGS}", err=True)


@click.command()
@click.option("--config", type=FILE, envvar="HXRI_CONFIG", default=_SETTINGS, show_default=True)
def check(config: Path) -> None:
    """Report every mistake in the settings and their zones; if there is one, exit with 1."""
    problems: list[str] = []
    try:
        settings = load_settings(config)
    except ConfigError as error:
        problems += error.problems
        sources = list(_valid_sources(config))
    else:
        problems += certificate_problems(settings)
        sources = [*settings.roots, *settings.zones]
    findings = Findings(sources)
    problems += findings.problems
    for problem in dict.fromkeys(problems):
        say(f"error: {problem}")
    for breach in findings.policy_breaches:
        say(f"policy: {breach}")
    if problems or findings.policy_breaches:
        sys.exit(1)
    say(f"No mistakes in {config} and its {findings.active_names} active names.")


def _valid_sources(config: Path) -> Iterator[RootSettings | ZoneSettings]:
    """Each root and zone whose own table is valid, so that its file can still be checked."""
    with suppress(ConfigError):
        document = read_toml(config)
        for key in ("roots", "zones"):
            tables = document.get(key)
            if not isinstance(tables, list):
                continue
            for table in tables:
                with suppress(ConfigError):
                    alone = validate_settings({key: [table]}, folder=config.parent, origin="")
                    yield from alone.roots
                    yield from alone.zones


@click.command()
@config_option
def names(config: Path | None) -> None:
    """List the published names that should lead somewhere, one a line.

    To check a zone's links:  hxri names | hxri resolve --check-links
    """
    catalogue = open_resolver(config).catalogue
    try:
        for record in catalogue.active_names():
            for link in record.links:
                say(link)
    except ResolutionError as error:
        raise UserError(error.status.message) from None
    if catalogue.problems:
        raise UserError("A child zone has a mistake, so this list may be wrong. Run: hxri check")


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=FILE)
@click.option("--output", "-o", type=FILE, help="A new zone file. Without it, standard output.")
@click.option("--encoding", help="Of files that are not Unicode, such as cp1252.")
def import_(files: tuple[Path, ...], output: Path | None, encoding: str | None) -> None:
    """Turn saved descriptors, or a CSV of names and URLs, into a zone.

    What cannot be carried over is listed on standard error.
    """
    draft = ZoneDraft()
    for file in files:
        try:
            _import_file(draft, file, encoding)
        except EncodingError as error:
            raise UserError(f"{file}: {error}, or name its encoding: --encoding cp1252") from None
        except ValueError as error:
            raise UserError(f"{file}: {error}.") from None
    zone = draft.to_toml().encode()
    for note in draft.notes:
        say(note, err=True)
    if not draft.count:
        raise UserError("No name could be imported.")
    if output:
        create_files({output: zone})
    else:
        click.echo(zone, nl=False)
    say(f"Names imported: {draft.count}", err=True)


def _import_file(draft: ZoneDraft, file: Path, encoding: str | None) -> None:
    data = read_bytes(file)
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise ValueError("it is a workbook; save it as CSV")
    is_xml_or_json = data[:400].lstrip(_MARKS_AND_SPACE).startswith((b"<", b"{"))
    if is_xml_or_json:
        body = decode(data, encoding) if encoding else data
        import_descriptors(draft, read_document(body, limits=NO_LIMITS), file)
    else:
        import_spreadsheet(draft, decode(data, encoding), str(file))
