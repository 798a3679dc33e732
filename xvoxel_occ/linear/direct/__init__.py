"""Sparse Cholesky factorisations: MKL's PARDISO, and a portable one."""
