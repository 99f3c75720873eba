"""Tables that are not text, a file for each format."""
