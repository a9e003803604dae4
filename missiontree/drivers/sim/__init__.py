"""The built-in 2D simulator. What is true here never reaches a behaviour except through a sensor."""
