"""Cases for the TLC5921 alone."""
