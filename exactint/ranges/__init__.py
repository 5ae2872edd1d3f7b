"""The range of a polynomial on a box, and the subdivision that other engines share."""
