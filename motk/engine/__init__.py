"""The generation loop, multi-start, evaluation and its budget, and checkpoints."""
