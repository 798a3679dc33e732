"""Reading and writing CAD files."""
