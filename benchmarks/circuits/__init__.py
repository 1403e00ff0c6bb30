"""The plants as circuits in ngspice: how well the two agree, and how long ngspice takes."""
