"""The dashboard's entry point: navigation, nothing else."""

from pages.widgets.navigation import menu

menu().run()
