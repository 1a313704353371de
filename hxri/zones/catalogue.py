"""Everything that a running server publishes."""

from collections.abc import Callable

from hxri.descriptors.signatures import Signer
from hxri.resolution.status import ResolutionError
from hxri.settings.errors import ConfigError
from hxri.settings.schema import Settings
from hxri.zones.index.directory import Directory
from hxri.zones.index.live import LiveDatabase
from hxri.zones.index.reader import Index
from hxri.zones.tree import configured_zones


class Catalogue:
    """The configured zones: their index, their directory and their signing keys.

    `on_change` is called whenever earlier answers may be out of date. Asking for names raises
    ResolutionError, with code 300, while the index cannot be had.
    """

    def __init__(self, settings: Settings, on_change: Callable[[], None]) -> None:
        def forget_answers() -> None:
            self.index.forget()
            on_change()

        self.zones = configured_zones((*settings.roots, *settings.zones), settings.policy())
        self.database = LiveDatabase(self.zones, forget_answers)
        self.index = Index(self.zones, self.database.rows)
        self.directory = Directory(self.index, self.database.search_rows)
        self.database.start()
        files = self.database.files()
        # These are the mistakes that a server must not start with. A child zone's are not.
        self.fatal_problems = [each for zone in self.zones for each in files[zone.key].problems]
        self.signers: dict[str, Signer | None] = {}  # by the key of a configured zone
        for zone in self.zones:
            try:
                self.signers[zone.key] = zone.load_signer()
            except ConfigError as error:
                self.fatal_problems += error.problems
        if self.problems and not self.fatal_problems:
            self.database.log_problems()

    @property
    def problems(self) -> list[str]:
        """The reasons why the names that are served are not those in the files."""
        try:
            return self.database.problems()
        except ResolutionError as error:
            return [error.status.message]
