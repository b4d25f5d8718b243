"""HoloViews figures of results. HoloViews is slow to import, so it loads with the first `plot()`."""

from spinleap.core.resources import ensure_home

ensure_home()

__all__ = ["fits", "layout", "rasters", "studies", "style", "surveys", "wording"]
