"""Balls with a fixed α. With x priced out, what is left is to choose the support z."""
