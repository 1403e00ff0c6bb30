"""Reads users' tables as cyclers, spreadsheets and people write them."""
