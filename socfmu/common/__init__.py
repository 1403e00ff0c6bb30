"""What every floor above may use: limits, array types, strict tables and staged writing."""
