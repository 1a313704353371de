"""From bytes to immutable descriptors and back, in four formats. Nothing here does I/O.

`documents.read_document` is the way in. It decodes the bytes (`charsets`), parses them within
`limits`, and hands the result to the module of its format: `xrds`, `xrid` (XRIDescriptor), `xrd`
(XRD 1.0) or `jrd`. Each of those has a `read` and a `write`, and all share the one `model`, the
names in `vocabulary` and the `times`. The three XML formats are built on the tree in `xml`, and
read it through `children`. `signatures` signs and verifies descriptors, with the `keys` that links
carry.
"""
