"""The `hxri` command."""

from typing import Any

import click

from hxri.cli import cache, identifiers, keys, resolve, serve, zones
from hxri.cli.common import UserError
from hxri.cli.streams import guarded_streams
from hxri.settings.toml_files import ConfigError
from hxri.version import VERSION


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        with guarded_streams():
            return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ConfigError as error:
            raise UserError(str(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="hxri-resolver")
def main() -> None:
    """Resolve, inspect and publish XRIs."""


for _command in (
    serve.serve,
    resolve.resolve,
    identifiers.forms,
    identifiers.compare_,
    identifiers.convert_,
    identifiers.iname,
    zones.init,
    zones.check,
    zones.names,
    zones.import_,
    keys.keygen,
    keys.sign,
    keys.verify_,
    cache.cache,
):
    main.add_command(_command)
