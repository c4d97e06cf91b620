"""Frames for the cores of a convolutional code."""
