"""The search for the places of highest stress."""
