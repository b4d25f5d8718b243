"""Runs whose sites move independently, at rates that are laid down for a piece of time at once."""
