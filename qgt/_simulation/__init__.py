"""Seeded Monte Carlo, from one trial up to a curve with intervals, and the planner on top."""
