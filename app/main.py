"""What `panel serve app` runs, once for each visitor."""

from spinleap_app.visit import open_visit

open_visit().servable()
