"""Cases that hold for more than one chip."""
