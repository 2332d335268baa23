"""The questions that take a `System`: availability, targets, test plans, importance and the like."""
