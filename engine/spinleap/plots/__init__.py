"""HoloViews figures of results. HoloViews is slow to import, so it loads with the first `plot()`."""
