"""Parsers for delimited text, spreadsheets, Arrow data and DataFrames."""
