"""What the pages remember. Nothing here draws."""
