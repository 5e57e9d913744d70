"""The default against pymoo and Optuna, on mixed variables and on permutations."""
