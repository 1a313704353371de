"""Names that break the i-name policy, with advice that leaves their links working."""

from collections.abc import Iterator

from hxri.admin.zone_files import ZoneFiles
from hxri.identifiers.iname import check_iname
from hxri.identifiers.tree import Syntax
from hxri.settings.toml_files import invisible_character_in
from hxri.zones.labels import is_same_name, subsegment_of
from hxri.zones.model import NameRecord
from hxri.zones.tree import ConfiguredZone


def policy_breaches(name: NameRecord, zone: ConfiguredZone, files: ZoneFiles) -> Iterator[str]:
    record = name
    if not zone.has_iname_policy:
        return
    for label in (record.label, *record.entry.aliases):
        if label.startswith("!"):
            continue
        verdict = check_iname(zone.root + label)
        problems = list(verdict.problems)
        # Other scripts need joiners and the like. Among ASCII they come from copying and pasting.
        only_ascii_shows = all(each.isascii() or not each.isprintable() for each in label)
        if only_ascii_shows and (invisible := invisible_character_in(label)):
            problems.append(f"It holds {invisible}, which nobody will type.")
        if not problems:
            continue
        breach = f"name {label}: {' '.join(problems)}"
        spelling = _free_spelling(verdict.suggestion, name, files)
        if spelling and is_same_name(spelling, label):
            yield f'{breach} Write "{spelling}".'
        elif label == record.label:
            # Such an alias is not reported, since keeping old links alive is what it is for.
            rename = f'Rename it "{spelling}"' if spelling else "Rename it"
            yield f'{breach} {rename}, and if it is published keep "{label}" among its aliases.'


def _free_spelling(suggestion: str | None, name: NameRecord, files: ZoneFiles) -> str | None:
    """The suggestion as a key of [names], unless it cannot be one or is another name's."""
    if suggestion is None:
        return None
    spelling = suggestion[1:]
    try:
        holder = files.find(name.zone.key, subsegment_of(spelling, Syntax.V2))
    except ValueError:
        return None
    return spelling if holder is None or holder is name else None
