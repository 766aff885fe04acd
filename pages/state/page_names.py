"""The pages in the order of the menu: by their script and address, their title and icon."""

PAGES = {
    "design": ("Design", "layers"),
    "inspect": ("Inspect", "search"),
    "tolerances": ("Deposition", "precision_manufacturing"),
    "fit": ("Fit", "query_stats"),
    "layer_count": ("Layer count", "trending_up"),
    "runs": ("Saved runs", "folder_open"),
    "materials": ("Materials", "science"),
    "methods": ("Methods", "menu_book"),
}
