"""motk as a sampler for Optuna."""
