"""The preconditioner for large models."""
