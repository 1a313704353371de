"""An XRI proxy resolver. The names below are its whole public API; docs/python.md has the rest."""

from hxri.identifiers.comparison import compare
from hxri.identifiers.errors import ConversionError, XRISyntaxError
from hxri.identifiers.forms import convert
from hxri.identifiers.iname import check_iname
from hxri.identifiers.reading import read
from hxri.identifiers.relative import join
from hxri.identifiers.xri import XRI
from hxri.resolver import Resolution, Resolver
from hxri.settings.toml_files import ConfigError
from hxri.version import VERSION as __version__  # noqa: N811
from hxri.web.app import create_app, mount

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
