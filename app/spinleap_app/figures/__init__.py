"""HoloViews figures, for the page, the command line and notebooks. Importing one takes about a second."""
