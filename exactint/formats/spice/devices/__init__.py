"""The kinds of device that a netlist may hold."""
