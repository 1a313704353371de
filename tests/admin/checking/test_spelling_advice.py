import re
import sys
import unicodedata

import tomli_w

from hxri.identifiers.tree import Syntax
from hxri.zones.labels import subsegment_of


def test_following_the_policys_advice_breaks_no_link(check, compare):
    """With every character that is ASCII, a space, a format control, or folds to punctuation."""
    labels = ["(+r&d)", "(+a_b)", "(https://example.com/)", "İ_ς", "x%26y&z"]
    for code in range(sys.maxunicode // 8):
        character = chr(code)
        folded = unicodedata.normalize("NFKC", character)
        is_punctuation = any(each.isascii() and not each.isalnum() for each in folded)
        if is_punctuation or unicodedata.category(character) in ("Cf", "Zs"):
            labels.append(f"n{code}{character}x")
    earlier = {label: "/" for label in labels if is_a_name(label)}
    advice = check(tomli_w.dumps(earlier))
    present = dict(earlier)
    for number, line in enumerate(advice.removesuffix("\n").split("\n")):
        label = re.search(r"zone.toml: name (.*?): ", line)[1]
        label = re.sub(r"\\u(\w{4})", lambda code: chr(int(code[1], 16)), label)
        del present[label]
        if respelled := re.search(r'Write "(.*)"\.$', line):
            present[respelled[1]] = "/"
        else:
            assert "among its aliases" in line
            present[f"renamed{number}"] = {"url": "/", "aliases": [label]}
    assert 'Write "n38%26x"' in advice
    assert compare(tomli_w.dumps(earlier), as_entries(present)) == ""


def as_entries(names):
    return tomli_w.dumps({"names": names}).removeprefix("[names]")


def is_a_name(label):
    try:
        return bool(subsegment_of(label, Syntax.V2))
    except ValueError:
        return False


def test_the_advice_is_never_another_names_spelling(check):
    assert "Write" not in check('"r&d" = "/a"\n"r%26d" = "/b"')
