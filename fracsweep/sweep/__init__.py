"""Plan, order and dispatch the work of a study."""
