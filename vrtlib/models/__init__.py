"""Models: functions of uniform random numbers, which draw nothing themselves."""
