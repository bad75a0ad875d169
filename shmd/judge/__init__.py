"""From evidence and limits to findings. It touches no sample and builds no sentence."""
