"""Documents for people: each is one HTML file, which opens offline and prints on A4."""
