"""An XRI proxy resolver. The names below are its whole public API; docs/api.md describes them.

Each name is imported when it is first used, so a program that only reads XRIs does not wait for
the web framework and the HTTP and XML libraries to load.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hxri.version import VERSION as __version__  # noqa: N811

__all__ = [
    "XRI",
    "ConfigError",
    "ConversionError",
    "Resolution",
    "Resolver",
    "XRISyntaxError",
    "__version__",
    "check_iname",
    "compare",
    "convert",
    "create_app",
    "join",
    "mount",
    "read",
]

_MODULE_OF = {
    "XRI": "hxri.identifiers.xri",
    "ConfigError": "hxri.settings.errors",
    "ConversionError": "hxri.identifiers.errors",
    "Resolution": "hxri.resolution.result",
    "Resolver": "hxri.resolver",
    "XRISyntaxError": "hxri.identifiers.errors",
    "check_iname": "hxri.identifiers.iname",
    "compare": "hxri.identifiers.xri",
    "convert": "hxri.identifiers.forms",
    "create_app": "hxri.web.app",
    "join": "hxri.identifiers.xri",
    "mount": "hxri.web.app",
    "read": "hxri.identifiers.unparsed",
}

if TYPE_CHECKING:
    from hxri.identifiers.errors import ConversionError, XRISyntaxError
    from hxri.identifiers.forms import convert
    from hxri.identifiers.iname import check_iname
    from hxri.identifiers.unparsed import read
    from hxri.identifiers.xri import XRI, compare, join
    from hxri.resolution.result import Resolution
    from hxri.resolver import Resolver
    from hxri.settings.errors import ConfigError
    from hxri.web.app import create_app, mount
else:
    # A type checker that saw this function would accept any misspelt name.
    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(import_module(_MODULE_OF[name]), name)
        globals()[name] = value
        return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
