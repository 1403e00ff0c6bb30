"""What `socfmu build` writes besides FMUs: bare C, a Modelica package and SSP archives."""
