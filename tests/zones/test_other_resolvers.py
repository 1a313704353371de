"""What is published means the same to another resolver as it does here."""

import itertools
import random

import tomli_w

from hxri.descriptors.documents import read_document
from hxri.selection.criteria import BROWSER_ACCEPT, SelectionCriteria, parse_accept
from hxri.selection.services import select_services
from tests.support.documents import PAGE, elements

PATHS, MEDIA_TYPES = ["a", "a/b", "c"], ["text/html", "image/png", "application/pdf"]
ACCEPTS = [BROWSER_ACCEPT, "*/*", "image/*", "application/pdf, */*;q=0.1"]


def test_a_web_destination_cannot_be_taken_for_an_authority(publish):
    proxy = publish(f'names.leaf = "{PAGE}"')
    types = elements(proxy.get("/authority/=/*leaf", accept="application/xrds+xml"), "Type")
    assert [found.attrib for found in types] == [{"match": "null"}]
    assert proxy.resolve("=leaf", type="urn:any")["target"] == PAGE


def random_entry(chance):
    def service(number):
        conditions = {
            "path": chance.choice([None, *PATHS]),
            "media_type": chance.choice([None, None, *MEDIA_TYPES]),
            "type": chance.choice([None, None, None, "urn:t"]),
            "priority": chance.choice([None, 0, 1, 2]),
        }
        return {"url": f"{PAGE}/{number}"} | {k: v for k, v in conditions.items() if v is not None}

    default = {"url": PAGE} if chance.random() < 0.5 else {}
    return default | {"services": [service(number) for number in range(chance.randint(1, 5))]}


def best_urls(descriptor, qxri, criteria):
    services = select_services(descriptor, qxri, criteria).services
    return {each.uris[0].value for each in services if each.priority == services[0].priority}


def test_another_instance_picks_the_same_service_for_every_path_and_media_type(publish):
    chance = random.Random(1)
    names = {f"n{number}": random_entry(chance) for number in range(120)}
    proxy = publish(tomli_w.dumps({"names": names}))
    resolver = proxy.resolver
    every_criteria = [
        *(SelectionCriteria(accept=parse_accept(accept)) for accept in ACCEPTS),
        *(SelectionCriteria(media_type=kind, accept=None) for kind in [None, *MEDIA_TYPES]),
    ]
    qxris = [resolver.roots.read(resolver.read_any_form(f"=x/{p}")) for p in ["", "z", *PATHS]]
    for name in names:
        ours = resolver.resolve(f"={name}").descriptor
        published = proxy.get(f"/authority/=/*{name}", accept="application/xrds+xml").data
        theirs = read_document(published).descriptors[0]
        for qxri, criteria in itertools.product(qxris, every_criteria):
            assert best_urls(theirs, qxri, criteria) == best_urls(ours, qxri, criteria), names[name]
