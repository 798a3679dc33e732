"""The pages of the panel, and the forms and controls on them."""
