"""Taking balls and placing them in silos."""
