"""NeXML."""
