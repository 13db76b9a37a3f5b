"""From a stock's declared dynamics to its likelihood, coordinates, advice and closed loop."""
