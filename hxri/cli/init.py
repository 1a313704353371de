"""`hxri init`: a first settings file and zone."""

from pathlib import Path

import click

from hxri.cli.common import SETTINGS_FILE, create_files, say

_STARTER = Path(__file__).parent.parent / "zones" / "starter"


@click.command()
@click.argument("folder", default=".", type=click.Path(file_okay=False, path_type=Path))
def init(folder: Path) -> None:
    """Write a commented settings file and zone into FOLDER."""
    create_files(
        {folder / file.name: file.read_bytes() for file in sorted(_STARTER.glob("*.toml"))}
    )
    say(f"Next: edit the zone, and run: hxri serve --config {folder / SETTINGS_FILE}", err=True)
