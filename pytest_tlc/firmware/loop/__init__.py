"""Firmware in the loop: C code built for the host, or an AVR image, driving a chain."""
