"""`hxri init`: a first settings file and zone."""

from pathlib import Path

import click

from hxri.cli.common import SETTINGS_FILE, create_files, say

_STARTER = Path(__file__).parent.parent / "zones" / "starter"


@click.command()
@click.argument("folder", default=".", type=click.Path(file_okay=False, path_type=Path))
@click.option("--empty", is_flag=True, help="Put no example names in the zone.")
def init(folder: Path, empty: bool) -> None:
    """Write a commented settings file and zone into FOLDER."""
    zone = _STARTER / ("empty.toml" if empty else "zone.toml")
    create_files(
        {
            folder / SETTINGS_FILE: (_STARTER / SETTINGS_FILE).read_bytes(),
            folder / "zone.toml": zone.read_bytes(),
        }
    )
    step = "add a name with hxri set" if empty else "replace the zone's example names"
    say(f"Next: {step}, and run: hxri serve --config {folder / SETTINGS_FILE}", err=True)
