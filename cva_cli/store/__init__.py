"""HDF5 files and their fingerprints."""
