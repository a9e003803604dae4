"""Speed, memory and success figures. Each public module has a `main()` that yields `Figure`s."""
