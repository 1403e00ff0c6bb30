"""What `socfmu new` writes."""
