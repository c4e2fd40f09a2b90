"""Measurements of speed, memory and error rates. Run each as `python -m benchmarks.<name>`."""

import os

# Before NumPy loads: one thread everywhere, and the BLAS kernel that suits this processor.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
for _name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(_name, None)
