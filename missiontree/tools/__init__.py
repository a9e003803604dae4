"""What users run beside missions: stress, teleop, doctor, and mapping and localising on logs."""
