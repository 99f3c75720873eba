"""A search for few switches and many separable variables, which it prices out."""
