"""Following the faces of supports and loads through edits of the part."""
