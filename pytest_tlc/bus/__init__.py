"""The pin script: the one currency between drivers, back ends and captures."""
