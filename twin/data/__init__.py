"""Reading users' files, and calibration."""
