"""Users' tables and networks, read into sites and surveys."""
