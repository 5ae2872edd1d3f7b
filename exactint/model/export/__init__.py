"""One member as systems of python-control, as lines, or as a netlist."""
