"""Cases for the TLC5952 alone."""
