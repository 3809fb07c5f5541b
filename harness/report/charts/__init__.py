"""A chart a file. Each returns panels, and knows neither the page nor the format that they end in."""
