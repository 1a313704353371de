"""Resolving a name: from a `ResolutionRequest` to a `Resolution`. Nothing here does I/O.

`resolve` is the entry point. It parses the name in the syntax of its root (`roots`) and runs the
`walk`. The walk gets its first descriptor from `roots` or `discovery`, and each later one from
`authorities`, through the fetcher and zones that `sources` defines. `detours` follows Refs and
Redirects, `validation` checks each answer, and `identity` verifies CanonicalIDs. Every attempt is
recorded in the `trace`, with a `status`. The `result` holds all that, `explanation` puts it into
words, `disclosure` decides which of its identifiers may be shown, and `known_name` keeps enough of
it to redirect again without a walk.
"""
