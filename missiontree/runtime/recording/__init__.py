"""`--record`: a run as an MCAP file."""
