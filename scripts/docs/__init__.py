"""Build and check the manual: its site, figures, transcripts and docstrings."""
