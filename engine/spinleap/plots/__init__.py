"""HoloViews figures of results. HoloViews is slow to import, so it loads with the first `plot()`."""

__all__ = ["layout", "rasters", "studies", "style", "surveys", "wording"]
