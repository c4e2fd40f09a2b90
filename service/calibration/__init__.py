"""Calibration runs: draw through the same plans that serve requests, and judge in the core."""
