"""From a model as its author stated it to a `Problem` of order one, and solutions back again."""
