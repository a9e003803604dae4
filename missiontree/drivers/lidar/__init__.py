"""Serial 2D lidars: a file for each family, on the shared `decoder`, `turns` and `dialect`."""
