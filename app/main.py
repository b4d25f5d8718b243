"""What `panel serve app` runs, once for each visitor."""

from spinleap_app.serving import visitors_page

visitors_page().servable()
