"""Density evolution, compiled, and for coupled chains too. `qgt.evolution` is its plain twin."""
