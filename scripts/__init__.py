"""Studies and chores that are no part of the package. The Makefile runs each as a module."""
