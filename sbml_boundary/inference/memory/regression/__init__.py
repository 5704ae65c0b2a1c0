"""Fits of one species' rate to the windows, by the model's laws or by terms chosen from the data."""
