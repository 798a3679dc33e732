"""Derivatives of responses by the parameters, from adjoint solutions."""
