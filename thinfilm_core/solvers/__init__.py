"""Design methods, behind one `solve`."""
