"""One file for each kind of check, from measurement to verdict, and what the kinds share."""
