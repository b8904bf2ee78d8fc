"""Takeovers (notice 07/027): from the announcement, through the fixing of volatilities, to cash or a move."""
