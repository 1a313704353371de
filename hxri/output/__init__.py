"""Writing a `Resolution` in the format that its request asked for. Nothing here does I/O.

`formats.write` is the entry point. It writes a JRD or a URI list itself, and leaves XRDS and XRD to
`xrds` and JSON to `Resolution.to_json`. Which identifiers a format may show is decided by
hxri.resolution.disclosure. Redirects and pages belong to hxri.web.
"""
