"""Ready rig files."""
