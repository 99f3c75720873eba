"""What lasts from the transformation of a problem until `freeTransform`, across restarts."""
