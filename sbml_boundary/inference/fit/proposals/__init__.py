"""Mechanisms that could stand in for the hidden inputs, and the experiment that would tell them apart."""
