"""Optical constants from files, the catalogue and dispersion formulas."""
