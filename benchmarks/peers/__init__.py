"""varred_lib beside its peers, ranked by mean squared error × time. Run `python -m benchmarks.peers`."""

import os

# One core. This must come before NumPy loads.
os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))
