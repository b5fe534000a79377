"""What each sensor is: its device, battery and draws, and notes on those that look wrong."""
