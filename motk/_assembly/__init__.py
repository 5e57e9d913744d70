"""Turns a recipe into the parts that the engine runs on one problem."""
