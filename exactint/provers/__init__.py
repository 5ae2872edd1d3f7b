"""From proposals to evidence. A prover may fail to find a proof, but the rules confirm each one that it finds."""
