"""Trees that lack taxa: restriction, geodesics to restricted trees, and the votes on a split."""
