"""From bytes to numbered lines, and how names and numbers are spelled in them."""
