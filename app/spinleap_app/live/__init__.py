"""The background worker and its frames. Nothing here touches a widget."""
