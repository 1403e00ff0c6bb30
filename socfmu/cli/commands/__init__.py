"""Each module here lists its commands in `COMMANDS`, and imports slow libraries only when one runs."""
