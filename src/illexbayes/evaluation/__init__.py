"""The closed loop: harvest rules, tested on the fitted model as a simulated fishery."""
