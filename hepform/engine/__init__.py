"""Writing FORM, running it and reading its results."""
