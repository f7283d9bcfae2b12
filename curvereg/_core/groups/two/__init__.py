"""The parts of `group_shift_test`: fill gaps, register, allow for drift, resample, check."""
