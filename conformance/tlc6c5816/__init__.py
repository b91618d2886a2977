"""Cases for the TLC6C5816 alone."""
