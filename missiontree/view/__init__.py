"""What people see: the terminal, the browser and plots."""
