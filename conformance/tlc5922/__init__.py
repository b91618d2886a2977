"""Cases for the TLC5922 alone."""
