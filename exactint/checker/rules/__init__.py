"""The rules of inference. Each file opens with its theorem, and holds its evidence type and its check."""
