"""Loading the descriptor that a community publishes for its root (XRI 1.0 §3.2.3)."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from hxri.descriptors.documents import read_document
from hxri.descriptors.keys import load_public_key
from hxri.descriptors.model import Descriptor, DescriptorError, SignatureError, in_priority_order
from hxri.descriptors.times import write_time
from hxri.descriptors.vocabulary import AUTHORITY
from hxri.identifiers.tree import Syntax
from hxri.identifiers.uris import web_url
from hxri.identifiers.xri import identifier_key
from hxri.resolution.status import Code
from hxri.resolution.validation import has_subject
from hxri.settings.errors import ConfigError
from hxri.settings.toml_files import read_bytes
from hxri.text import clip


@dataclass(frozen=True, slots=True)
class RootDescriptor:
    """What a root's descriptor says: where its names are, who signs them, and all the rest."""

    urls: tuple[str, ...]  # in the order in which to try them
    certificates: tuple[str, ...]
    rest: Descriptor  # without its authority services

    def check_root(self, name: str, syntax: Syntax) -> None:
        """Raise ValueError if the descriptor says that it is for another root than this one."""
        descriptor, root = self.rest, syntax.prefix + name
        own = {identifier_key(root), identifier_key(name)}
        others = [claim for claim in descriptor.canonical_ids if identifier_key(claim) not in own]
        if descriptor.subject and not has_subject(descriptor, root):
            others.insert(0, descriptor.subject)
        # A name's descriptor may say whose it is only by the sub-segment that it answers for.
        if descriptor.query and identifier_key(descriptor.query.lstrip("*.")) not in own:
            others.append(descriptor.query)
        if others:
            raise ValueError(
                f"the descriptor is for {clip(others[0])}, not for {root}; "
                "correct the root's name or syntax, or give that root's own descriptor"
            )

    def check_keys(self) -> None:
        """Raise ValueError if the descriptor demands signatures, and has no key to check them."""
        if self.certificates and not any(map(_is_usable, self.certificates)):
            raise ValueError(
                "the descriptor's keys are damaged, out of date or not RSA; "
                "get a new copy, or give the root a certificate"
            )


def load_root_descriptor(path: Path) -> RootDescriptor:
    """Read a root's descriptor in any format, or raise ValueError with the fault and its fix."""
    try:
        descriptor, *more = read_document(read_bytes(path)).descriptors
    except ConfigError as error:
        raise ValueError(str(error)) from None
    except DescriptorError as error:
        raise ValueError(f"{path} is not a descriptor: {error}") from None
    if descriptor.status != Code.SUCCESS:
        raise ValueError(f"{path} reports the failure {descriptor.status}; get a new copy")
    services = in_priority_order(descriptor.services)
    authorities = [service for service in services if service.has_type(AUTHORITY)]
    uris = [uri for service in authorities for uri in in_priority_order(service.uris)]
    urls = tuple(filter(None, (web_url(uri.value) for uri in uris if not uri.template)))
    if more or descriptor.refs or descriptor.redirects or not urls:
        raise ValueError(
            f"{path} should be one descriptor, with no Ref or Redirect, that names the root's "
            "authority by an http or https URI; ask the root's operator for it"
        )
    if descriptor.expires and descriptor.expires <= datetime.now(UTC):
        raise ValueError(f"{path} expired at {write_time(descriptor.expires)}; get a new copy")
    others = tuple(service for service in descriptor.services if not service.has_type(AUTHORITY))
    return RootDescriptor(
        urls=urls,
        certificates=tuple(key for service in authorities for key in service.certificates),
        rest=replace(descriptor, services=others),
    )


def _is_usable(key: str) -> bool:
    try:
        load_public_key(key)
    except SignatureError:
        return False
    return True
