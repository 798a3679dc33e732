"""Python scripts as models. A script is code, and is run."""
