"""The `hxri` command."""

from pkgutil import resolve_name
from typing import Any

import click

from hxri.cli.common import UserError, guarded_streams
from hxri.settings.errors import ConfigError
from hxri.version import VERSION

# Each command and where it is defined. Only the module of the one that runs is imported.
COMMANDS = {
    "serve": "hxri.cli.serve:serve",
    "resolve": "hxri.cli.resolve:resolve",
    "forms": "hxri.cli.identifiers:forms",
    "compare": "hxri.cli.identifiers:compare_",
    "convert": "hxri.cli.identifiers:convert_",
    "iname": "hxri.cli.identifiers:iname",
    "init": "hxri.cli.init:init",
    "check": "hxri.cli.check:check",
    "names": "hxri.cli.reports:names",
    "import": "hxri.cli.importing:import_",
    "set": "hxri.cli.editing:set_",
    "mint": "hxri.cli.editing:mint",
    "remove": "hxri.cli.editing:remove",
    "retire": "hxri.cli.editing:retire",
    "rename": "hxri.cli.editing:rename",
    "move": "hxri.cli.editing:move",
    "links": "hxri.cli.reports:links",
    "usage": "hxri.cli.reports:usage",
    "keygen": "hxri.cli.keys:keygen",
    "sign": "hxri.cli.keys:sign",
    "verify": "hxri.cli.keys:verify_",
    "cache": "hxri.cli.cache:cache",
}


class _LazyGroup(click.Group):
    """Loads commands on demand, and turns bad settings and failed output into messages."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # click suggests a command for a misspelt one from those that have been added.
        for name in [cmd_name] if cmd_name in COMMANDS else COMMANDS:
            self.add_command(resolve_name(COMMANDS[name]), name)
        return super().get_command(ctx, cmd_name)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with guarded_streams():
            return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ConfigError as error:
            raise UserError(str(error)) from None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="hxri-resolver")
def main() -> None:
    """Resolve, inspect and publish XRIs."""
