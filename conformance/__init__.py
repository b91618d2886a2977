"""The datasheet conformance suite. A case sees only pins and instruments."""
