"""The float side of the logarithmic affine forms: which cells are clear, and where to cut the others."""
