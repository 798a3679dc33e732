"""Reading a study and its part from a document that is being edited."""
