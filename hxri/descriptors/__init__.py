"""Bytes to immutable descriptors and back: XRDS, XRIDescriptor, XRD 1.0 and JRD. No I/O."""
