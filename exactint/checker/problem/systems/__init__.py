"""One system of linear equations, and its readers: a loop, a diagram and a circuit."""
