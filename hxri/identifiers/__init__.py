"""From text to immutable XRI values and back, in XRI 1.0 and 2.0. Nothing here does I/O.

A name passes through the modules in this order. `unparsed` recovers XRI text from a link or any
other form, `grammar` parses that into a `tree`, `canonical` normalises the tree, and `xri` wraps
both trees in the `XRI` value. `qxri` adds what resolving needs: the path and query to hand on to an
endpoint. `escaping` and `uris` hold the character rules that all of these use.

The rest serve people who work with names: `conversion` between the syntaxes, the `iname` policy,
`spoofing` warnings and `repairs` of damaged text. `forms` combines them for the commands and pages.
"""
