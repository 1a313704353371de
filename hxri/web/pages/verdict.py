"""What the trace page's verdict adds to a result: its age, what has changed, and other types."""

import time
from collections import Counter
from dataclasses import dataclass

from hxri.descriptors.vocabulary import AUTHORITY
from hxri.diagnosis import Diagnosis, is_same_answer
from hxri.resolution.result import Resolution, timestamp
from hxri.resolution.sources import Source
from hxri.resolution.trace import Step
from hxri.text import clip

_MOST_TYPES = 20
_LONGEST_TYPE = 300
_OUTCOMES = {"used": "used", "agrees": "the same", "differs": "different", "fails": "failing"}
_UNITS = ((86_400, "d"), (3600, "h"), (60, "min"))


@dataclass(frozen=True, slots=True)
class Remark:
    """A statement for the verdict: a headline, and the sentences that go with it."""

    headline: str
    detail: str = ""


def freshness(resolution: Resolution) -> Remark | None:
    """Return how old the answer is, and how long a browser may keep its redirect."""
    hops = resolution.hops
    kept = [hop for hop in hops if hop.source in (Source.CACHE, Source.STALE)]
    until = _redirect_kept_until(resolution)
    browsers = f"A browser may keep the redirect {_for_how_long(until)}." if until else ""
    if not kept:
        is_local = all(hop.source is Source.ZONE for hop in hops)
        where = "Read from this server's zones" if is_local else "Fetched"
        return Remark(f"{where} just now.", browsers) if hops and resolution.ok else None
    # The last descriptor is the one that names the destination, so its age matters most.
    last = kept[-1]
    age = f", fetched {_span(time.time() - last.fetched_at)} ago" if last.fetched_at else ""
    # A change may wait behind any step, such as a delegation that outlives the names below it.
    latest = max(hop.expires or 0 for hop in hops if hop.source is not Source.ZONE)
    detail = ""
    if latest > time.time():
        whose = "its server" if latest == last.expires else "a server on the way"
        detail = f"A change at {whose} may go unseen {_for_how_long(latest)}."
    return Remark(f"{clip(last.query)} came from the cache{age}.", detail)


def checked(diagnosis: Diagnosis) -> Remark | None:
    """Return what a diagnosis found of the servers and the destination, or None if it never ran."""
    resolution, hops = diagnosis.resolution, diagnosis.destination.hops
    if not (resolution.ok or resolution.steps):
        return None
    outcomes = Counter(server.outcome for server in diagnosis.servers)
    counts = ", ".join(f"{count} {_OUTCOMES[each]}" for each, count in outcomes.items())
    servers = f"Servers: {counts}." if counts else "No other server is on the way."
    if hops and hops[-1].http_status:
        destination = f"The destination ends in HTTP {hops[-1].http_status}."
    elif hops or not resolution.ok:
        destination = ""
    elif resolution.visitor_chose_host:
        destination = "The destination was not fetched, since the name itself chose its host."
    else:
        destination = "The destination was not fetched, since it is no web page."
    return Remark(
        "Checked just now, without using or changing the cache.", f"{servers} {destination}"
    )


def change(before: Resolution | None, after: Resolution) -> Remark:
    """Return whether a refresh changed the answer. `before` is what the cache had, if anything."""
    if after.live and (before is None or is_same_answer(before, after.live)):
        return Remark("The link goes on as before.")
    if before is None:
        return Remark("The cache had no answer to compare this one with.")
    if is_same_answer(before, after):
        return Remark("The answer has not changed.")
    if not before.ok:
        return Remark(
            "The answer has changed.", f"It was {before.status.code} {before.status.name}."
        )
    detail = f"It was {clip(before.target or '', 2048)}."
    if until := _redirect_kept_until(before):
        detail += (
            " Browsers and proxies that have followed the link may keep the old redirect "
            f"{_for_how_long(until)}. The Go button here does not use it."
        )
    return Remark("The answer has changed.", detail)


def _redirect_kept_until(resolution: Resolution) -> float | None:
    """Return the Unix time until which clients may keep the redirect, or None if they may not."""
    expires = resolution.expires
    is_kept = resolution.ok and not resolution.drawn_at_random
    return expires if is_kept and expires and expires > time.time() + 1 else None


def _for_how_long(until: float) -> str:
    moment = str(timestamp(until)).replace("T", " ").replace("Z", " UTC")
    return f"for {_span(until - time.time())}, until {moment}"


def _span(seconds: float) -> str:
    """Return a length of time roughly, in the largest unit of which it has two or more."""
    for length, unit in _UNITS:
        if seconds >= 2 * length:
            return f"{round(seconds / length)} {unit}"
    return f"{max(0, round(seconds))} s"


def service_types(*steps: Step | None) -> list[str]:
    """Return the first few service types that a client could ask of these steps' descriptors."""
    offered = (
        matcher.value
        for step in steps
        if step and step.descriptor
        for service in step.descriptor.services
        for matcher in service.types
        if matcher.match is None and 0 < len(matcher.value) <= _LONGEST_TYPE
    )
    return [each for each in dict.fromkeys(offered) if each != AUTHORITY][:_MOST_TYPES]
