"""Designs from other programs, and from tables of layers. `formats.read_design` reads any."""
