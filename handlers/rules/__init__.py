"""Formulas: numbers in, numbers out. Nothing here knows of books or messages in flight."""
