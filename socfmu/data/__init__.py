"""Reads users' CSV files as cyclers, spreadsheets and people write them."""
