"""Panel components. Their JavaScript and CSS are under static/."""
