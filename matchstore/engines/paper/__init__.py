"""Kashyop and Narayanaswamy's engine: at least 2/3 of the most pairs, on any graph."""
