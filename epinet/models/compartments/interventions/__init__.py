"""Switches, scales, moves and tracing, for every engine."""
