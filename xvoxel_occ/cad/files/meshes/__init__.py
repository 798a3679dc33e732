"""Reading STL, OBJ and 3MF files."""
