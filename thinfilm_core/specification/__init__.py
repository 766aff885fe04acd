"""What is wanted of a coating, and how well a design delivers it."""
