"""The names that this server publishes.

`schema` is the file format, and `loading` reads a file into the `Zone` and `NameRecord` of `model`,
with the `labels` that it answers to. A `ZoneTree` finds names among all the zones. The server's
tree is the `index`; the commands' tree reads the files. `publishing` hands either one to the
resolver's walk, with the descriptors that `describing` makes, and `serving` answers other
resolvers. The `Catalogue` holds these parts together for a running server.
`short_links` reads a link with no root as a name below the default parent.
"""
