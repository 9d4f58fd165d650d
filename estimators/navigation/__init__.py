"""The 14-state filter and the small estimators beside it."""
