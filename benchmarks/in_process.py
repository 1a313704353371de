"""How the cost of parsing grows with the length of a name."""

import timeit
from contextlib import suppress

from hxri import XRI, XRISyntaxError
from hxri.identifiers.tree import SizeLimits

LENGTHS = (1_000, 10_000, 100_000)
SHAPES = {
    "Sub-segments": lambda n: "=a" + "*bcd" * (n // 4),
    "Escapes and Unicode": lambda n: "=" + "é%41" * (n // 4),
    "Cross-references, 16 deep": lambda n: "=a" + ("*" + "(=" * 16 + ")" * 16) * (n // 49),
    "XRI 1.0 path": lambda n: "xri:=a" + "/b.c" * (n // 4),
    "Invalid at the end": lambda n: "xri://" + "a:" * (n // 2) + "<",
}


def parsing(bench):
    limits = SizeLimits(length=10**6, subsegments=10**6)

    def microseconds_a_character(text):
        def parse():
            with suppress(XRISyntaxError):
                XRI.from_text(text, limits=limits)

        return f"{min(timeit.repeat(parse, number=1, repeat=7)) / len(text) * 1e6:.3f}"

    print(f"| µs a character, at length | {' | '.join(f'{n:,}' for n in LENGTHS)} |\n{'|---' * 4}|")
    for label, shape in SHAPES.items():
        print(f"| {label} | {' | '.join(microseconds_a_character(shape(n)) for n in LENGTHS)} |")
