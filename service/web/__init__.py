"""What people look at: plots, the calibration report and the explorer page."""
