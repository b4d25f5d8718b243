"""The spinleap dashboard."""
