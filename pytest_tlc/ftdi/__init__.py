"""The pin script as an MPSSE stream, and the USB conversation."""
