"""Parts of the simulator. Each module offers `attach(simulator) -> list[Part]` and is found by itself."""
