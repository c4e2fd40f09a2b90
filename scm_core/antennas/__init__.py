"""Antenna arrays, their patterns, and the files that patterns come in."""
