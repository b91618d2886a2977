"""From a rig file to an open bench."""
