"""Reading and writing files. A reader takes bytes, and a writer returns them."""
