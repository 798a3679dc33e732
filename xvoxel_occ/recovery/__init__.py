"""What is read off a solution: surface stress, hot spots, singular edges and reactions."""
