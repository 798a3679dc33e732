"""Levels of detail: features ranked, and left out where they do not matter."""
