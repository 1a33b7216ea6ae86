"""Why a density evolution ends. They are numbers, so that a kernel can return them."""

DECODED, STALLED, OUT_OF_ITERATIONS = 0, 1, 2
REASONS = "decoded", "stalled", "iteration limit"
