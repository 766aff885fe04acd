"""Optical constants: n and k over wavelength."""
