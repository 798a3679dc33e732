"""Taking the unchanged steps of a CadQuery script from an earlier run."""
