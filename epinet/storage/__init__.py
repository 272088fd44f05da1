"""Finished runs: in memory, in the journal and in the HDF5 file."""
