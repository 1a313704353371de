"""A resolution as a JRD (RFC 7033)."""

from dataclasses import replace

from hxri.descriptors import jrd
from hxri.descriptors.model import Template
from hxri.output.disclosure import subject_and_aliases
from hxri.passwords import hide_passwords
from hxri.resolution.result import Resolution
from hxri.selection.urls import with_templates_filled


def as_jrd(resolution: Resolution) -> str:
    """For a resolution that succeeded."""
    qxri, final, descriptor = resolution.qxri, resolution.final, resolution.descriptor
    assert qxri is not None
    assert final is not None
    assert descriptor is not None
    subject, aliases = subject_and_aliases(qxri, final, resolution.request.base_url)
    # JRD has the final standard's templates, but no way to write the draft's.
    services = tuple(with_templates_filled(s, qxri, {Template.DRAFT}) for s in descriptor.services)
    return hide_passwords(
        jrd.write(replace(descriptor, subject=subject, equiv_ids=aliases, services=services))
    )
