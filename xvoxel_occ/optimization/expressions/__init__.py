"""Objectives and constraints as text: their parsing, their values and their derivatives."""
