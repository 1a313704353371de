"""`ConfigError`, in a module that loads no library, so that any command can import it cheaply."""

from collections.abc import Iterable

from hxri.passwords import hide_passwords
from hxri.text import visible


class ConfigError(Exception):
    """Raised when settings or zones cannot be used.

    Each of `problems` is a line that names a file, a place in it and a fix.
    """

    def __init__(self, problems: Iterable[str]) -> None:
        self.problems = tuple(visible(hide_passwords(problem)) for problem in problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)
