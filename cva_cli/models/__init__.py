"""Market models, their calibration, random numbers and the grid."""
