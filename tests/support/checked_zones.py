"""Zones for the tests of `hxri check`."""

ROOT = '[[roots]]\nname = "="\nzone = "zone.toml"\n'
KIM = 'kim = { url = "/k", number = "!1", aliases = "k", names.cv = { url = "/c", number = "!2" } }'


def write_zones(folder, names, settings=ROOT, **children):
    """Write hxri.toml, a zone.toml with `names`, and a zone file for each of `children`."""
    folder.mkdir(exist_ok=True)
    (folder / "hxri.toml").write_text(settings)
    for file, text in {"zone": names, **children}.items():
        (folder / f"{file}.toml").write_text(f"version = 1\n[names]\n{text}\n", encoding="utf-8")
