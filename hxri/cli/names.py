"""`hxri names`: what the zones publish."""

from pathlib import Path

import click

from hxri.cli.common import UserError, config_option, say
from hxri.cli.opening import open_resolver
from hxri.resolution.status import ResolutionError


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
