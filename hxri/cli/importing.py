"""`hxri import`: a zone from names that were kept elsewhere."""

from pathlib import Path

import click

from hxri.cli.common import FILE, UserError, create_files, say
from hxri.descriptors.limits import NO_LIMITS
from hxri.descriptors.reading import read_document
from hxri.settings.toml_files import read_bytes
from hxri.text import EncodingError, decode
from hxri.zones.importing.descriptors import import_descriptors
from hxri.zones.importing.draft import ZoneDraft
from hxri.zones.importing.spreadsheet import import_spreadsheet

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
_MARKS_AND_SPACE = b"\x00\xef\xbb\xbf\xfe\xff \t\r\n"  # in UTF-8, UTF-16 and UTF-32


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
