"""Each module draws one chart as panels, which serve for both the page and the figure files."""
