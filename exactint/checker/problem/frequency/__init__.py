"""What has to stay clear of 0 along the boundary of a region, in the forms that the rules take."""
