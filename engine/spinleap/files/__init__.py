"""Users' files: tables of sites, edge lists and scenarios."""
