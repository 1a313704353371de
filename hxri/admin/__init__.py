"""What only an operator's commands need. A server imports none of it.

Every command reads the zones from their files, through `zone_files`, and `offline` asks the real
resolver where a link leads in them. `changes` uses both to compare two versions of the zones, link
by link, for the links that `sample_links` makes up. `editing` and `importing` make a new version,
which that comparison reports or refuses before it is saved; `checking` finds mistakes, and judges
the same comparison against an earlier version. `export`, `links` and `usage` only report: every
name, dead destinations, and visits.
"""
