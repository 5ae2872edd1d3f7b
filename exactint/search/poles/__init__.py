"""The search for a failing pole or a lost mode of a family in state space."""
