"""What only saved certificates need: their formats, and the rules that no prover writes any more."""
