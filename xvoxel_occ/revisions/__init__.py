"""Two versions of a part with no shared history: what differs, and solving the new one as an edit of the old."""
