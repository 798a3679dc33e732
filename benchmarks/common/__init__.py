"""What several benchmarks share: the parts, the timing of our solves, and the printing of tables."""
