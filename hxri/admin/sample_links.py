"""Making up the links that show what an entry does, for `changes` to ask the resolver about."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

from hxri.admin.offline import Link
from hxri.descriptors.vocabulary import AUTHORITY, OPENID_2
from hxri.identifiers.uris import escape_illegal
from hxri.selection.criteria import essence
from hxri.selection.patterns import ComparableText, Pattern
from hxri.selection.rules import ANY_TYPE, PathTable, Rule
from hxri.zones.schema import NameEntry

_MOST_RIVALS = 50  # of one pattern, so that the work does not grow with the square of the keys


def rule_links(name: str, rule: Rule) -> list[Link]:
    """Return the link that a rule is for, and the same for each media type that it tells apart."""
    media_types = [*map(essence, rule.media_types), ANY_TYPE] if rule.media_types else []
    path = rule.key.removeprefix("/")
    return [Link(name, path, media_type=each) for each in (None, *media_types)]


def service_links(name: str, entry: NameEntry) -> Iterator[Link]:
    """Yield a link for each way of asking for one of the entry's services."""
    for service in entry.services:
        paths = [path.removeprefix("/") for path in service.path] or [""]
        for conditions in product(paths, service.type or [None], service.media_type or [None]):
            yield Link(name, *conditions)
    if entry.openid:
        yield Link(name, service_type=OPENID_2)
    if entry.delegate:
        yield Link(name, service_type=AUTHORITY)


def other_cases(rules: list[Rule], all_rules: list[Rule]) -> Iterator[str]:
    """Yield other spellings of the rules' keys that have a twin by case, since case then counts."""
    twins: defaultdict[tuple[str, ...], dict[tuple[str, ...], Pattern]] = defaultdict(dict)
    for pattern in (rule.pattern for rule in (all_rules if rules else ())):
        twins[pattern.folded_identity][pattern.identity] = pattern
    for pattern in (rule.pattern for rule in rules):
        if len(listed := twins[pattern.folded_identity]) > 1:
            cases = (str.upper, str.lower, str.title, lambda text: text.title().swapcase())
            respelled = (replace(pattern, texts=tuple(map(case, pattern.texts))) for case in cases)
            unlisted = [each for each in respelled if each.identity not in listed][:1]
            yield from (each.to_text() for each in (*listed.values(), *unlisted))


def contested_links(name: str, old: Sequence[str], new: Sequence[str]) -> Iterator[Link]:
    """Yield links that both a lasting pattern matches, and one that came, went or changed place."""
    lasting = set(old) & set(new)
    orders = ([key for key in keys if key in lasting] for keys in (old, new))
    changed = [key for key, other in zip(*orders, strict=True) if key != other]
    changed += [key for key in (*old, *new) if key not in lasting]
    table = PathTable({key: Rule(key) for key in new if key in lasting and "{" in key})
    for pattern in (each for each in map(Pattern.from_key, changed) if each.placeholders):
        # A key with a longer start wins either way.
        by_start = table.rules_with([pattern.start[:length] for length in table.start_lengths])
        for rival in islice((rule for rules in by_start.values() for rule in rules), _MOST_RIVALS):
            if (path := _overlap(pattern, rival.pattern)) is not None:
                key = pattern.to_text()
                yield Link(name, path, within="" if path == key else key)


def _overlap(pattern: Pattern, rival: Pattern) -> str | None:
    """Return a key for paths that both patterns match, if putting one within the other makes one.

    >>> _overlap(Pattern.from_key("v{rest}"), Pattern.from_key("{x}.ttl"))
    'v{x}.ttl'
    """
    candidates, end = [pattern], max(pattern.texts[-1], rival.texts[-1], key=len)
    for outer, inner in ((pattern, rival), (rival, pattern)):
        names = {each.name for each in inner.placeholders}
        further = [
            each._replace(name=each.name + "2" * (each.name in names))
            for each in outer.placeholders[1:]
        ]
        texts = (pattern.texts[0], *inner.texts[1:-1], *outer.texts[1:-1], end)
        candidates.append(Pattern(texts, (*inner.placeholders, *further)))
    for each in candidates:
        sample = ComparableText(escape_illegal(each.to_text(Link("", each.to_text()).samples)))
        if pattern.match(sample) and rival.match(sample):
            return each.to_text()
    return None
