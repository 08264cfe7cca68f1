"""The player, which replays a recording to the node."""
