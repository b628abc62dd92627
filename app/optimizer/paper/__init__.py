"""The published algorithm, and the options that only preset `paper` turns on. `variants` hands them to the stages."""
