"""The kernels with which the optimizer of `solvers/optimizer/` poses any tree of joints."""
