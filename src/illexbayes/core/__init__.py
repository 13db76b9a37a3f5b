"""The equations, as pure functions that run on NumPy arrays and, unless marked NumPy only, PyTensor variables."""
