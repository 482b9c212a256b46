"""The pages of crew sizing, exercises and calibration."""
