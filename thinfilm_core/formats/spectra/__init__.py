"""Spectra: measurements, sources and curves to aim for."""
