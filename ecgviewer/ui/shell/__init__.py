"""The frame around the panels: window, review page, toolbars and status bar."""
