"""Lines of the fewest segments for a maximum error, found as paths through a corridor."""
