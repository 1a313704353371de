"""From a resolution to JSON, XRDS, XRD, JRD or a URI list. No I/O."""
