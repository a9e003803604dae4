"""How a kernel becomes machine code that later runs load without importing numba, which takes a second.

Read `fingerprint` (what a kernel's code depends on), `store` (where the code is kept), `workers` (the processes that
compile), `packing` (what they are sent), `compiler` and `shortcuts` (what they run), `entry` (the check of each call)
and `loader` (calling the result). `plain` is numba used in the ordinary way, for wherever those fail.
"""
