"""A thin module for each command: options in, one library call, a summary out."""
