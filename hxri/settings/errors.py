"""What goes wrong with settings. This module loads no library, so any command can import it."""

from collections.abc import Iterable

from hxri.passwords import hide_passwords
from hxri.text import visible


class ConfigError(Exception):
    """Settings or zones cannot be used. Each of `problems` names a file, a place and a fix."""

    def __init__(self, problems: Iterable[str]) -> None:
        self.problems = tuple(visible(hide_passwords(problem)) for problem in problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)
