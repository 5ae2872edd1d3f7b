"""Numbers in and out, intervals and interval matrices."""
