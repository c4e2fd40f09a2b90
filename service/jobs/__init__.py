"""From a request to a plan of blocks and their core calls: the one path behind every route and command."""
