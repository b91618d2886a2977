"""Judging firmware: capture readers, rules and closed-loop runners."""
